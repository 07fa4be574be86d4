//! The periodic box.

use super::Vec3;

/// The periodic cube [0, side)³.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cube {
    /// In m.
    pub side: f64,
}

impl Cube {
    pub fn volume(self) -> f64 {
        self.side.powi(3)
    }

    /// The lowest wavenumber, k₁ = 2π / side.
    pub fn wavenumber(self) -> f64 {
        std::f64::consts::TAU / self.side
    }

    /// The image of a point inside the box.
    #[inline]
    pub fn wrap(self, point: Vec3) -> Vec3 {
        point.map(|c| self.wrap_coordinate(c))
    }

    #[inline]
    pub fn wrap_coordinate(self, c: f64) -> f64 {
        if (0.0..self.side).contains(&c) {
            return c;
        }
        // A tiny negative coordinate rounds up to the side itself.
        let wrapped = c.rem_euclid(self.side);
        if wrapped == self.side { 0.0 } else { wrapped }
    }

    /// The shortest image of a separation.
    #[inline(always)]
    pub fn shortest(self, separation: Vec3) -> Vec3 {
        let Vec3 { x, y, z } = separation;
        if (x.abs() <= 0.5 * self.side) & (y.abs() <= 0.5 * self.side) & (z.abs() <= 0.5 * self.side) {
            return separation;
        }
        separation.map(|c| self.shortest_difference(c))
    }

    /// The same along one axis.
    #[inline]
    pub fn shortest_difference(self, c: f64) -> f64 {
        if c.abs() <= 0.5 * self.side { c } else { c - self.side * (c / self.side).round() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn wrapped_points_lie_in_the_half_open_box() {
        let cube = Cube { side: 2.0 };
        assert_eq!(cube.wrap(Vec3::new(-1e-30, 2.0, -4.5)), Vec3::new(0.0, 0.0, 1.5));
        assert_eq!(cube.shortest(Vec3::new(1.5, -5.5, 0.25)), Vec3::new(-0.5, 0.5, 0.25));
    }
}
