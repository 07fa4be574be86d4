//! Populations that a case asks for without listing them: those of `[table]`, and ghost twins.

use mizzle_core::{Cube, Result, show};
use mizzle_droplets::collisions::Outcome;
use mizzle_droplets::motion::MotionSettings;
use mizzle_droplets::store::Class;
use mizzle_flow::FlowSettings;
use mizzle_physics::Air;

use super::amount::read_count;
use super::cloud::{Cloud, Population, Radii, Source, read_radius};
use super::document::Document;
use super::key::Lookup;
use super::keys;
use super::setting::Setting;

/// Of a table, or of a list for `efficiency`.
const MOST_RADII: usize = 32;

/// Of the droplets that only a radius describes, in kg/m³.
pub(super) const WATER: f64 = 1000.0;

/// At least two, all different, and rising.
pub(super) fn read_radii(setting: &Setting, radius: impl Fn(&Setting) -> Result<f64>) -> Result<Vec<f64>> {
    let mut radii = setting.items("[\"10 um\", \"20 um\"]")?.iter().map(radius).collect::<Result<Vec<f64>>>()?;
    radii.sort_by(f64::total_cmp);
    if !(2..=MOST_RADII).contains(&radii.len()) {
        Err(setting.error(format_args!("has {} radii", radii.len()), format!("give 2 to {MOST_RADII}")))
    } else if let Some(twice) = radii.windows(2).find(|pair| label(pair[0]) == label(pair[1])) {
        Err(setting.error(format_args!("has {} twice", show::length(twice[0])), "give each radius once"))
    } else {
        Ok(radii)
    }
}

fn label(radius: f64) -> String {
    show::figures(1e6 * radius, 6)
}

/// Of the population that has those two sizes.
pub(super) fn name_of(radii: [f64; 2]) -> String {
    format!("{}um-{}um", label(radii[0]), label(radii[1]))
}

impl Cloud {
    /// Adds a population for each two sizes of the `[table]`, and its name.
    pub(super) fn read_size_table(
        &mut self,
        document: &Document,
        air @ (_, &FlowSettings { cube, .. }): (&Air, &FlowSettings),
        names: &mut Vec<String>,
    ) -> Result<()> {
        let (size, amount) = (document.get(&keys::TABLE_RADII), document.get(&keys::TABLE_COUNT));
        let Some(given) = size.clone().or(amount.clone()).or(document.given_as(&keys::TABLE_COUNTS)) else {
            return Ok(());
        };
        if !self.classes.is_empty() {
            return Err(given.error("contradicts [[droplets]]", "give either a [table] or [[droplets]]"));
        }
        let size = size.ok_or_else(|| {
            given.error("is only half of a table", "give its radii too, as in radii = [\"10 um\", \"20 um\"]")
        })?;
        let radii = read_radii(&size, |radius| read_radius(radius, cube))?;
        let Some(amount) = amount else { return self.plan_table(document, (&size, &radii), air, names) };
        let count = read_count(&amount, &Class::new(0, 0.0, WATER, 0), cube, 1.0)?;
        for (i, j) in (0..radii.len()).flat_map(|i| (i + 1..radii.len()).map(move |j| (i, j))) {
            self.add_table_population(&[(radii[i], count), (radii[j], count)], [&amount, &size], cube, names)?;
        }
        Ok(())
    }

    /// Of one or two `members`, each a radius and its count.
    pub(super) fn add_table_population(
        &mut self,
        members: &[(f64, u64)],
        [amount, size]: [&Setting; 2],
        cube: Cube,
        names: &mut Vec<String>,
    ) -> Result<()> {
        let population = names.len();
        names.push(name_of([members[0].0, members[members.len() - 1].0]));
        for &(radius, count) in members {
            let (first_id, first_class) = (self.classes.iter().map(|class| class.count).sum(), self.classes.len());
            let (radii, amount, size) = (Radii::One(radius), amount.clone(), size.clone());
            self.classes.push(Class::new(population, radius, WATER, count));
            let (twin_offset, solute, charge) = (0, None, 0.0);
            self.add_source(
                Source { population, first_id, twin_offset, first_class, count, radii, solute, charge, amount, size },
                cube,
            )?;
        }
        Ok(())
    }

    /// Each twin starts where its population does.
    pub(super) fn add_twins(&mut self, document: &Document) -> Result<()> {
        if !document.value(&keys::GHOST_TWINS)? {
            return Ok(());
        }
        let (populations, classes) = (self.populations.len(), self.classes.len());
        for index in 0..populations {
            let name = format!("{}-ghosts", self.populations[index].name);
            if self.populations.iter().any(|population| population.name == name) {
                return Err(document
                    .setting(&keys::GHOST_TWINS)
                    .error(format_args!("needs the name {name}, which a population has"), "rename that population"));
            }
            self.populations[index].twin = Some(populations + index);
            let Population { model, extremes, .. } = self.populations[index];
            let model = MotionSettings { truncation: None, full: None, outcome: Outcome::Ghost, ..model };
            self.populations.push(Population { name, model, twin: None, extremes });
        }
        let twin_offset: u64 = self.classes.iter().map(|class| class.count).sum();
        self.classes.extend_from_within(..);
        self.classes[classes..].iter_mut().for_each(|class| class.population += populations);
        let twins = self.sources.clone().into_iter().map(|source| Source {
            population: source.population + populations,
            first_id: source.first_id + twin_offset,
            twin_offset,
            first_class: source.first_class + classes,
            ..source
        });
        self.sources.extend(twins);
        Ok(())
    }
}
