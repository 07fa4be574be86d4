//! The path of one droplet relative to another, through a step or a sub-step.

use mizzle_core::Vec3;

use crate::store::Droplets;

/// One droplet of a [`PairPath`].
#[derive(Clone, Copy, Debug)]
pub struct Partner {
    pub id: u64,
    pub class: u32,
    pub radius: f64,
    /// At the start.
    pub position: Vec3,
    /// From the start to the end.
    pub displacement: Vec3,
    /// At the start and at the end.
    pub velocity: [Vec3; 2],
}

impl Partner {
    /// Which of two is the smaller, or of equal ones has the higher id. A collision ends its path, and the other goes on.
    #[inline]
    pub fn smaller([a, b]: [Self; 2]) -> usize {
        usize::from((b.radius, a.id) < (a.radius, b.id))
    }

    /// Droplet `i`, which moves by `displacement` and then has that `velocity`.
    #[inline]
    pub fn of(droplets: &Droplets, i: usize, displacement: Vec3, velocity: Vec3) -> Self {
        Self {
            id: droplets.id[i],
            class: droplets.class[i],
            radius: droplets.radius[i],
            position: droplets.position.get(i),
            displacement,
            velocity: [droplets.velocity.get(i), velocity],
        }
    }
}

/// The Hermite cubic through the separation and the relative velocity at both ends of a (sub-)step.
/// Its parameter s runs from 0 to 1.
///
/// A chord would not do: it cuts the corner as a small droplet rounds a large one.
#[derive(Clone, Copy, Debug)]
pub struct PairPath {
    /// The lower id first.
    pub partners: [Partner; 2],
    /// In s.
    pub start: f64,
    /// In s.
    pub duration: f64,
    /// The s at which a collision ends the path; otherwise 1.
    pub until: f64,
    /// From the first partner to the second.
    separation: Cubic,
}

/// Its coefficients, by rising power of s.
#[derive(Clone, Copy, Debug)]
struct Cubic([Vec3; 4]);

impl Cubic {
    /// From `start` to `start` + `chord`, with the slopes `first` and `last` there.
    #[inline]
    fn new(start: Vec3, chord: Vec3, [first, last]: [Vec3; 2]) -> Self {
        Self([start, first, chord * 3.0 - first * 2.0 - last, first + last - chord * 2.0])
    }

    #[inline]
    fn at(&self, s: f64) -> Vec3 {
        let [c0, c1, c2, c3] = self.0;
        c0 + (c1 + (c2 + c3 * s) * s) * s
    }

    #[inline]
    fn slope(&self, s: f64) -> Vec3 {
        let [_, c1, c2, c3] = self.0;
        c1 + (c2 * 2.0 + c3 * (3.0 * s)) * s
    }
}

/// A stretch of a path along which the distance only falls, or only rises.
#[derive(Clone, Copy, Debug)]
pub struct Leg {
    pub s: [f64; 2],
    pub distance: [f64; 2],
}

/// The least distance from the origin along `separation` + s × `displacement`, for s from 0 to 1.
#[inline]
pub fn closest_on_chord(separation: Vec3, displacement: Vec3) -> f64 {
    let (towards, squared) = (-separation.dot(displacement), displacement.norm_squared());
    let s = if towards > 0.0 { (towards / squared).min(1.0) } else { 0.0 };
    (separation + displacement * s).norm()
}

impl PairPath {
    /// Paths matter only if they come within this many contact distances.
    pub const RANGE: f64 = 1.01;

    /// The path of two droplets that start `separation` apart, if it may come within range.
    #[inline]
    pub fn within_range(a: Partner, b: Partner, separation: Vec3, start: f64, duration: f64) -> Option<Self> {
        let (a, b, separation) = if a.id < b.id { (a, b, separation) } else { (b, a, -separation) };
        let chord = b.displacement - a.displacement;
        let [first, last] = [0, 1].map(|end| (b.velocity[end] - a.velocity[end]) * duration);
        if closest_on_chord(separation, chord) > Self::RANGE * (a.radius + b.radius) + Self::bend(chord, first, last) {
            return None;
        }
        let separation = Cubic::new(separation, chord, [first, last]);
        Some(Self { partners: [a, b], start, duration, until: 1.0, separation })
    }

    /// A bound on how far a cubic strays from its `chord`, given its tangents at both ends.
    #[inline]
    pub fn bend(chord: Vec3, first: Vec3, last: Vec3) -> f64 {
        0.25 * (first - chord).norm_squared().max((last - chord).norm_squared()).sqrt()
    }

    /// R = a₁ + a₂
    pub fn contact_distance(&self) -> f64 {
        self.partners[0].radius + self.partners[1].radius
    }

    pub fn separation(&self, s: f64) -> Vec3 {
        self.separation.at(s)
    }

    /// The second partner's velocity less the first's.
    pub fn relative_velocity(&self, s: f64) -> Vec3 {
        self.separation.slope(s) / self.duration
    }

    /// The position and the velocity of the first partner, on its own cubic.
    pub fn first(&self, s: f64) -> [Vec3; 2] {
        let (Partner { position, displacement, velocity, .. }, h) = (self.partners[0], self.duration);
        let first = Cubic::new(position, displacement, velocity.map(|velocity| velocity * h));
        [first.at(s), first.slope(s) / h]
    }

    /// The path up to `until`, cut where the distance turns.
    pub fn legs(&self) -> Vec<Leg> {
        // A path is nearly straight: two turns within an eighth of it enclose no real excursion.
        const PIECES: u32 = 8;
        let approaching = |s: f64| self.separation(s).dot(self.relative_velocity(s)) < 0.0;
        let at = |piece: u32| self.until * f64::from(piece) / f64::from(PIECES);
        let mut cuts = vec![0.0];
        for (from, to) in (0..PIECES).map(|piece| (at(piece), at(piece + 1))) {
            let before = approaching(from);
            if before != approaching(to) {
                cuts.push(first_false(from, to, |s| approaching(s) == before));
            }
        }
        cuts.push(self.until);
        let leg = |s: [f64; 2]| Leg { s, distance: s.map(|s| self.separation(s).norm()) };
        cuts.windows(2).map(|cuts| leg([cuts[0], cuts[1]])).collect()
    }

    /// The s at which a leg is at `distance`, or the end of the leg that is nearest to that.
    pub fn crossing(&self, leg: &Leg, distance: f64) -> f64 {
        let sign = if leg.distance[1] < leg.distance[0] { -1.0 } else { 1.0 };
        let short_of = |reached: f64| sign * (distance - reached) > 0.0;
        if !short_of(leg.distance[0]) {
            leg.s[0]
        } else if short_of(leg.distance[1]) {
            leg.s[1]
        } else {
            first_false(leg.s[0], leg.s[1], |s| short_of(self.separation(s).norm()))
        }
    }
}

/// Bisects an interval at whose start the condition holds, and at whose end it does not.
fn first_false(mut low: f64, mut high: f64, holds: impl Fn(f64) -> bool) -> f64 {
    for _ in 0..48 {
        let middle = 0.5 * (low + high);
        if holds(middle) { low = middle } else { high = middle }
    }
    high
}

#[cfg(test)]
impl Partner {
    /// A droplet of radius ½ in uniform motion for a unit of time.
    pub fn uniform(id: u64, position: [f64; 3], velocity: [f64; 3]) -> Self {
        let velocity = Vec3::from(velocity);
        Self { id, class: 0, radius: 0.5, position: position.into(), displacement: velocity, velocity: [velocity; 2] }
    }

    /// The path of the two from time 10 to 11.
    pub fn path_to(self, other: Self) -> Option<PairPath> {
        PairPath::within_range(self, other, other.position - self.position, 10.0, 1.0)
    }
}
