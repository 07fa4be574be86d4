pub mod base;
pub mod flow;
pub mod parallel;
pub mod spectral;
pub mod storage;
