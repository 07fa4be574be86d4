//! One population in the flow: its seeding, and its part of a step.

use mizzle_case::Case;
use mizzle_core::lanes::Instructions;
use mizzle_core::parallel::{Domain, share};
use mizzle_core::random::{Purpose, Stream};
use mizzle_core::{Error, Result, Vec3, show};
use mizzle_droplets::collisions::Collision;
use mizzle_droplets::growth::{self, Humid};
use mizzle_droplets::motion::{Laws, Mover};
use mizzle_droplets::neighbours::scatter;
use mizzle_droplets::store::{Bins, Class, Droplets, Needed, Status};
use mizzle_flow::Flow;
use mizzle_physics::{GrowthTerms, Koehler, MoistAir};
use mizzle_statistics::SizeMoments;

/// A droplet Reynolds number at which the wake is turbulent, and a raindrop is far from a sphere.
const BEYOND_ANY_DRAG: f64 = 1000.0;

pub(super) struct Population {
    index: usize,
    domain: Domain,
    pub droplets: Droplets,
    pub mover: Mover,
    pub bins: Option<Bins>,
    /// The mass that each droplet has gained in this step.
    pub condensed: Vec<f64>,
    /// The time from which the statistics take it in. It is infinite once the population has ended.
    pub counted_from: f64,
}

impl Population {
    /// Those of a case, without any droplets yet.
    pub fn all(case: &Case, domain: Domain) -> Vec<Self> {
        let Some(first) = case.cloud.populations.first() else { return Vec::new() };
        let laws = Laws::new(&case.cloud.classes, &case.air, &first.model);
        (0..case.cloud.populations.len()).map(|index| Self::new(case, index, domain, &laws)).collect()
    }

    fn new(case: &Case, index: usize, domain: Domain, laws: &Laws) -> Self {
        let (model, mut droplets) = (case.cloud.populations[index].model, Droplets::default());
        if model.truncation.is_some() {
            droplets.require(Needed::Interacting);
        }
        if case.cloud.is_charged(index) {
            droplets.require(Needed::Charged);
        }
        case.coupling
            .needs(index)
            .chain(case.cloud.is_soluble(index).then_some(Needed::Soluble))
            .for_each(|needed| droplets.require(needed));
        let laws = if droplets.has(Needed::Pushing) {
            laws.under(&model).beside(case.flow.resolution())
        } else {
            laws.under(&model)
        };
        let (mover, bins) = (Mover::new(model, domain, laws), Bins::of(&case.cloud.classes, index));
        Self { index, domain, droplets, mover, bins, condensed: Vec::new(), counted_from: 0.0 }
    }

    /// Gives up its droplets and its workspace.
    pub fn end(&mut self, case: &Case) {
        let laws = Laws::new(&case.cloud.classes, &case.air, &case.cloud.populations[self.index].model);
        *self = Self { counted_from: f64::INFINITY, ..Self::new(case, self.index, self.domain, &laws) };
    }

    pub fn has_ended(&self) -> bool {
        self.counted_from == f64::INFINITY
    }

    /// The first place of a droplet at each attempt. A twin's is that of its droplet.
    fn first_places(&self, case: &Case) -> impl Fn(u64, u64) -> Vec3 + Sync + use<> {
        let own = case.cloud.sources.iter().find(|source| source.population == self.index);
        let (twin_offset, seed, cube, share) =
            (own.map_or(0, |source| source.twin_offset), case.flow.seed, self.domain.cube, case.cloud.share);
        move |id, attempt| {
            let place = Stream::new(seed, Purpose::Seeding, &[id - twin_offset, attempt]).place(cube);
            Vec3 { x: share * place.x, ..place }
        }
    }

    /// The droplets of its files, and its other classes at random places where none overlap.
    pub fn seed(&mut self, case: &Case) -> Result<()> {
        let Self { index, domain, .. } = *self;
        let (cloud, ranks) = (&case.cloud, domain.ranks);
        let draw = self.first_places(case);
        let mut droplets = cloud.listed(index, std::mem::take(&mut self.droplets), &domain);
        let listed = droplets.len();
        for source in cloud.sources.iter().filter(|source| source.population == index && source.file().is_none()) {
            // Each rank draws for a share of the ids, and tells the owner of each place.
            let ids = share(source.count as usize, ranks.count(), ranks.rank()).map(|i| source.first_id + i as u64);
            let (ids, first) = (ranks.relayed().route(ids.map(|id| (domain.owner(draw(id, 0)), id))), droplets.len());
            droplets.grow(ids.len());
            for (i, id) in (first..).zip(ids) {
                let radius = source.radius(id - source.first_id);
                let class = self.bins.as_ref().map_or(source.first_class as u32, |bins| bins.class_of(radius));
                droplets.describe(i, id, class, radius, Vec3::ZERO, None);
                let (dry_radius, kappa) = source.solute(id - source.first_id);
                // Where two distributions cross between the droplets that the case has tried, a film of water is left.
                droplets.dissolve(i, dry_radius.min(radius * (1.0 - 1e-9)), kappa);
                droplets.charge.get_mut(i).into_iter().for_each(|charge| *charge = source.charge);
            }
        }
        droplets.status[listed..].fill(Status::Unplaced);
        scatter(&domain, &mut droplets, draw)?;
        self.droplets = droplets;
        Ok(())
    }

    /// Puts the droplets that have left a slab before it begins back at random places in it. Those of a file stay.
    pub fn return_to_slab(&mut self, case: &Case) -> Result<()> {
        let (draw, Droplets { id, status, position, .. }) = (self.first_places(case), &mut self.droplets);
        let drawn = || case.cloud.sources.iter().filter(|source| source.file().is_none());
        for i in (0..id.len()).filter(|&i| position.get(i).x >= case.cloud.share * self.domain.cube.side) {
            if drawn().any(|source| (source.first_id..source.first_id + source.count).contains(&id[i])) {
                status[i] = Status::Unplaced;
            }
        }
        scatter(&self.domain, &mut self.droplets, draw)
    }

    /// Adds to what has condensed. Returns this rank's sums of [`growth::grow`].
    pub fn grow(&mut self, air: Humid) -> [f64; 2] {
        let bins = self.bins.as_ref().expect("droplets that grow have bins");
        growth::grow(&mut self.droplets, bins, air, Instructions::default(), &mut self.condensed)
    }

    /// Sorts the droplets and interpolates the air's velocity, `interval` after the last time.
    pub fn meet_air(&mut self, flow: &Flow, interval: f64) {
        self.mover.meet_air(&mut self.droplets, interval, |points, air| {
            flow.velocity_at(points.components(), air.components_mut())
        });
    }

    /// Between two steps, gives the droplets that were only placed their velocity.
    pub fn carry_placed(&mut self, flow: &Flow) {
        self.droplets.between_steps(|droplets, air| {
            flow.velocity_at(droplets.position.components(), air.components_mut());
            self.mover.carry_placed(droplets, air);
        });
    }

    /// Gives droplets from a checkpoint, whose run had the classes `before`, those of the case.
    pub fn reclassify(&mut self, before: &[Class], case: &Case) {
        let own = |classes: &[Class]| {
            (0..classes.len() as u32).filter(|&i| classes[i as usize].population == self.index).collect()
        };
        let (then, now): (Vec<u32>, Vec<u32>) = (own(before), own(&case.cloud.classes));
        for (class, &radius) in self.droplets.class.iter_mut().zip(&self.droplets.radius) {
            *class = match &self.bins {
                Some(bins) => bins.class_of(radius),
                None => now[then.partition_point(|earlier| earlier < class)],
            };
        }
    }

    /// Gives the drops that have just merged the bin of their new size, also where they went on to overlap another.
    pub fn bin_merged(&mut self, collisions: &mut [Collision]) {
        let Some(bins) = &self.bins else { return };
        for i in self.droplets.with_status(Status::Fresh) {
            self.droplets.class[i] = bins.class_of(self.droplets.radius[i]);
        }
        let partners = collisions.iter_mut().flat_map(|collision| &mut collision.partners);
        partners.for_each(|partner| partner.class = bins.class_of(partner.radius));
    }

    /// Those of this rank, if it has bins, in any `moist` air. One that is `sampled` has the fall speeds too.
    pub fn size_moments(&self, case: &Case, moist: Option<MoistAir>, sampled: bool) -> Option<SizeMoments> {
        let (air, density) = (sampled.then_some(&case.air), case.cloud.populations[self.index].extremes[0].density);
        // Without its curvature, no droplet would have a critical radius.
        let terms = case.condensation.as_ref().map(|own| GrowthTerms { curvature: true, ..own.terms });
        let curve = moist.zip(terms).map(|(moist, terms)| Koehler::new(&moist, density, terms));
        self.bins.as_ref().map(|bins| SizeMoments::of(&self.droplets, bins, &case.cloud.classes, air, curve))
    }

    /// Lets the truncation follow the largest drop, and fails if that has outgrown the box or the model.
    pub fn follow_growth(&mut self, case: &Case) -> Result<()> {
        let (population, side) = (&case.cloud.populations[self.index], self.domain.cube.side);
        let (seeded, radius) = (population.extremes[1], self.mover.largest_radius());
        let reach = self.mover.follow_growth(radius).unwrap_or(0.0);
        let reynolds = seeded.sized(radius).falling_reynolds_number(&case.air);
        let (cause, cure) = if reach >= 0.5 * side {
            let most = show::figures(0.5 * side / radius, 3);
            let cause = format!("its truncation sphere no longer fits the box ({})", show::length(side));
            (
                cause,
                format!(
                    "go on in a branch, with --from and an interactions.truncation well below {most}; or begin again in a larger box"
                ),
            )
        } else if radius > 0.25 * side {
            (format!("is too large for the box ({})", show::length(side)), "begin again in a larger box".to_owned())
        } else if radius > seeded.radius && reynolds > BEYOND_ANY_DRAG {
            let cause = format!("falls at a Reynolds number of {reynolds:.0}, beyond the drag law");
            (cause, "take the results so far with `mizzle stats`, or measure for less time".to_owned())
        } else {
            return Ok(());
        };
        Err(Error::run(
            format!("a drop of {} has grown to {}, and {cause}", population.name, show::length(radius)),
            cure,
        ))
    }
}
