//! Fourier modes, dealiasing, and the transforms between modes and the grid.
//!
//! A field is u(x) = Σ û(k) exp(i k₁ k·x) over integer wave vectors k. Only the modes that
//! dealiasing keeps are stored, and of those only k_z ≥ 0.
//!
//! A vector's lanes are neighbouring k_z, with real and imaginary parts apart, so the transforms
//! along x and y need no shuffles. A 3-D transform goes through three layouts:
//!
//! | Layout | Along x | y | z | Unit of threaded work |
//! |---|---|---|---|---|
//! | [`Field`] | k_x | k_y | k_z | a [`Column`] |
//! | [`Mixed`] | x | k_y | k_z | a column on one side, a plane on the other |
//! | [`Plane`] | x | y | k_z | lines along z, 2 × `WIDTH` at a time |
//!
//! Ranks exchange [`Mixed`] between its two sides. Pencils also exchange their planes, through [`Lines`].

mod blocks;
mod butterflies;
mod complex;
mod fft;
mod field;
mod grid;
mod lines;
mod mixed;
mod modes;
mod plane;
mod save;

pub use blocks::Side;
pub use complex::Complex;
pub use fft::{Along, At, Fft};
pub use field::{Amplitude, Field, Mode};
pub use grid::{Grid, GridPlane};
pub use lines::Lines;
pub use mixed::{Cut, Line, Mixed, RETURNING, Table};
pub use modes::{Column, Dealias, Modes, WaveVector};
pub use plane::Plane;
