//! Each solver on a small version of its own paper's problem, through `mizzle solve SYSTEM.mtx`.

mod aksoylu;
mod botchev;
mod collignon;
mod hayami;
mod problem;
mod ranjbar;
mod trivedi;
mod van_dam;
mod van_der_wagt;
