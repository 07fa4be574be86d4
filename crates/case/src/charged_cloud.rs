//! The charges of a whole population.

use mizzle_core::{Result, show};
use mizzle_droplets::store::Class;
use mizzle_physics::Air;

use super::charge::CutOff;
use super::cloud::{Cloud, Source};
use super::document::Document;
use super::key::Lookup;
use super::keys;

impl Source {
    fn has_listed_charges(&self) -> bool {
        self.file().is_some_and(|listed| listed.charges_digest.is_some())
    }
}

impl Cloud {
    fn sources_of(&self, population: usize) -> impl Iterator<Item = &Source> {
        self.sources.iter().filter(move |source| source.population == population)
    }

    /// Whether the droplets of a population carry charges.
    pub fn is_charged(&self, population: usize) -> bool {
        self.sources_of(population).any(|source| source.charge != 0.0 || source.has_listed_charges())
    }

    /// Whether the droplets of one of its classes may differ in charge.
    pub(super) fn has_mixed_charges(&self, population: usize) -> bool {
        let differs = |class: &Class| self.sources_of(population).any(|source| source.charge != class.charge);
        self.sources_of(population).any(Source::has_listed_charges)
            || self.classes_of(population).any(|class| class.bin.is_some() && differs(class))
    }

    /// Its classes, each with the largest charge that its droplets may have. A file's charges are taken to go as the surface.
    fn most_charged(&self, population: usize) -> Vec<Class> {
        let files = self.files_of(population).filter(|(source, _)| source.has_listed_charges());
        let surface =
            files.map(|(_, own)| own.file.largest(|row| row.charge.abs() / row.radius.powi(2))).fold(0.0, f64::max);
        let given = self.sources_of(population).map(|source| source.charge.abs()).fold(0.0, f64::max);
        let charged = |class: &Class| {
            let own = if class.bin.is_some() { given } else { class.charge.abs() };
            Class { charge: own.max(surface * class.radius.powi(2)), ..*class }
        };
        self.classes_of(population).map(charged).collect()
    }

    /// The air shears at that `rate`.
    pub(super) fn refuse_cut_off_charges(&self, air: &Air, rate: f64, document: &Document) -> Result<()> {
        for (index, population) in self.populations.iter().enumerate().filter(|&(index, _)| self.is_charged(index)) {
            let classes = self.most_charged(index);
            for pair in classes.iter().flat_map(|a| classes.iter().map(move |b| [a, b])) {
                if let Some(cut_off) = CutOff::of(pair, air, &population.model, rate) {
                    let [a, b] = pair.map(|class| show::length(class.radius));
                    let cause = format!("is too short for {a} and {b}: {}", CutOff::CAUSE);
                    return Err(document.setting(&keys::TRUNCATION).error(cause, cut_off.cure()));
                }
            }
        }
        Ok(())
    }
}
