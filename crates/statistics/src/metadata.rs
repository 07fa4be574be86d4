//! What was measured: enough of the case for the sums to be read on their own.

use std::collections::HashSet;

use mizzle_core::{Cube, Result};
use mizzle_droplets::store::{Class, has_bins};
use mizzle_formats::{ArchiveGroup, ArchiveReader};
use mizzle_physics::{Air, Drag};

use super::migration;
use super::storage::FORMAT;

#[derive(Clone, Debug)]
pub struct PopulationInfo {
    pub name: String,
    pub ghosts: bool,
    /// Whether its droplets coalesce.
    pub merges: bool,
    /// The index of its ghost twin.
    pub twin: Option<usize>,
}

/// In SI units.
#[derive(Clone, Debug)]
pub struct Metadata {
    pub air: Air,
    pub grid: usize,
    pub cube: Cube,
    /// k_max
    pub largest_wavenumber: f64,
    /// The case's, which sets the time scales.
    pub dissipation: f64,
    pub eddy_time: f64,
    /// Whether the flow starts at that dissipation, or is held there.
    pub turbulent: bool,
    pub forced: bool,
    pub populations: Vec<PopulationInfo>,
    pub classes: Vec<Class>,
    /// The pairs of classes that have sums, population by population.
    pub pairs: Vec<[usize; 2]>,
    /// Those that a planned table reports. Its populations end one by one.
    pub reported: Option<Vec<[usize; 2]>>,
    /// When the droplets began to move, in s. In a branch that is before the start.
    pub released: f64,
    /// Of the profiles, in contact distances. A run with too many pairs for such details has none.
    pub shell_edges: Vec<f64>,
    /// In m. If there is one, the shells of a pair end with the first that gets so far.
    pub shell_reach: Option<f64>,
    /// For each pair; empty if there are too many.
    pub still_air_efficiencies: Vec<Option<f64>>,
    pub processes: Processes,
    pub provenance: Provenance,
}

/// What a run has beside a flow and its droplets.
#[derive(Clone, Debug, Default)]
pub struct Processes {
    pub condenses: bool,
    pub has_slab: bool,
    /// Whether droplets or buoyancy act on the air.
    pub is_driven: bool,
    /// The name and the unit of each.
    pub scalars: Vec<[String; 2]>,
}

impl Processes {
    const NAME: &str = "processes";

    fn flags(&mut self) -> [(&'static str, &mut bool); 3] {
        [("condensation", &mut self.condenses), ("slab", &mut self.has_slab), ("driven", &mut self.is_driven)]
    }

    fn save(&self, root: &ArchiveGroup) {
        let group = root.group(Self::NAME);
        self.clone().flags().into_iter().for_each(|(name, flag)| group.number(name, u64::from(*flag)));
        group.text("scalars", &self.scalars.iter().map(|own| own.join("\t")).collect::<Vec<_>>().join("\n"));
    }

    /// None, unless the file has them.
    fn load(root: &ArchiveReader) -> Result<Self> {
        let (mut processes, group) = (Self::default(), root.group(Self::NAME));
        if root.has(Self::NAME)? {
            processes
                .flags()
                .into_iter()
                .try_for_each(|(name, flag)| group.choice(name, &[false, true]).map(|own| *flag = own))?;
            let scalar = |line: &str| line.split_once('\t').map(|(name, unit)| [name, unit].map(str::to_owned));
            processes.scalars = group.text("scalars")?.lines().filter_map(scalar).collect();
        }
        Ok(processes)
    }
}

/// What tells whether two runs are independent samples of one thing.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Provenance {
    /// A line of `key = value` for each setting that the results depend on.
    pub physics: String,
    pub seed: u64,
    /// Stands for the air that it began with, or that the runs before it did; in still air, for the droplets.
    pub origin: u64,
}

impl Provenance {
    pub(super) fn is_stirred_at_random(&self) -> bool {
        self.physics.lines().any(|line| line.starts_with("flow.forcing = stochastic"))
    }

    /// The names of the populations that interact by the full model.
    pub(super) fn with_near_field(&self) -> HashSet<&str> {
        self.physics.lines().filter_map(|line| line.strip_prefix("the model of ")?.strip_suffix(" = full")).collect()
    }

    pub fn has_fixed_power(&self) -> bool {
        self.physics.lines().any(|line| line == "flow.forcing = constant-power")
    }
}

impl Metadata {
    pub fn has_bins(&self) -> bool {
        has_bins(&self.classes)
    }

    pub(super) fn is_planned(&self) -> bool {
        self.reported.is_some()
    }

    pub fn shells(&self) -> usize {
        self.shell_edges.len().saturating_sub(1)
    }

    /// Those of a pair with that `contact` distance. They go out to ten of those at least, but stay within half of the box.
    pub(super) fn shells_at(&self, contact: f64) -> usize {
        let is_wanted = |edges: &&[f64]| {
            let is_within =
                |reach: f64| edges[0] < (reach / contact).max(10.0) && edges[1] * contact <= 0.5 * self.cube.side;
            edges[0] == 1.0 || self.shell_reach.is_none_or(is_within)
        };
        self.shell_edges.windows(2).take_while(is_wanted).count()
    }

    pub fn population_of(&self, class: usize) -> &PopulationInfo {
        &self.populations[self.classes[class].population]
    }

    /// The indices of the populations whose sizes change.
    pub fn growing(&self) -> impl Iterator<Item = usize> {
        (0..self.populations.len()).filter(|&index| self.processes.condenses || self.populations[index].merges)
    }

    /// Of one of those, which has but one.
    pub fn density_of(&self, population: usize) -> f64 {
        self.classes.iter().find(|class| class.population == population).map_or(0.0, |class| class.density)
    }

    fn numbers(&mut self) -> [(&'static str, &mut f64); 7] {
        [
            ("kinematic_viscosity", &mut self.air.kinematic_viscosity),
            ("air_density", &mut self.air.density),
            ("gravity", &mut self.air.gravity),
            ("box", &mut self.cube.side),
            ("largest_wavenumber", &mut self.largest_wavenumber),
            ("dissipation", &mut self.dissipation),
            ("eddy_time", &mut self.eddy_time),
        ]
    }

    pub(super) fn save(&self, root: &ArchiveGroup) {
        self.clone().numbers().into_iter().for_each(|(name, value)| root.number(name, *value));
        root.number("grid", self.grid as u64);
        root.number("turbulent", u64::from(self.turbulent));
        root.number("forced", u64::from(self.forced));

        let (group, populations) = (root.group("populations"), self.populations.iter());
        group.text("names", &populations.clone().map(|population| &*population.name).collect::<Vec<_>>().join("\n"));
        group.column("merges", "1", populations.clone().map(|population| u64::from(population.merges)));
        group.column("ghosts", "1", populations.map(|population| u64::from(population.ghosts)));

        let (group, classes) = (root.group("classes"), || self.classes.iter());
        group.column("population", "1", classes().map(|class| class.population as u64));
        group.column("radius", "m", classes().map(|class| class.radius));
        group.column("density", "kg/m^3", classes().map(|class| class.density));
        group.column("count", "1", classes().map(|class| class.count));
        group.column("drag", "1", classes().map(|class| class.drag as u64));
        let edges: Vec<f64> = classes().flat_map(|class| class.bin.unwrap_or_default()).collect();
        group.array("bin", "m", &[self.classes.len(), 2], &edges);

        let classes: Vec<u64> = self.pairs.iter().flatten().map(|&class| class as u64).collect();
        root.group("pairs").array("classes", "1", &[self.pairs.len(), 2], &classes);
        if let Some(reported) = &self.reported {
            root.group("pairs").column(
                "reported",
                "1",
                self.pairs.iter().map(|pair| u64::from(reported.contains(pair))),
            );
        }
        root.number("released", self.released);
        self.processes.save(root);

        let group = root.group("details");
        let twins = self.populations.iter().enumerate().map(|(own, population)| population.twin.unwrap_or(own) as u64);
        group.column("twin", "1", twins);
        group.column("profile_edges", "1", self.shell_edges.iter().copied());
        group.column(
            "still_air_efficiency",
            "1",
            self.still_air_efficiencies.iter().map(|known| known.unwrap_or(-1.0)),
        );
        self.shell_reach.inspect(|&reach| group.number("profile_reach", reach));
        group.text("physics", &self.provenance.physics);
        group.number("seed", self.provenance.seed);
        group.number("origin", self.provenance.origin);
    }

    /// What differs from single radii under Stokes drag that never merge.
    pub(super) fn load_kinds(&mut self, archive: &ArchiveReader) -> Result<()> {
        let merges = archive.array_of::<u64>("populations/merges", self.populations.len())?;
        self.populations.iter_mut().zip(merges).for_each(|(population, merges)| population.merges = merges != 0);
        let len = self.classes.len();
        let (drags, edges) = (archive.array_of::<u64>("classes/drag", len)?, archive.array_of("classes/bin", 2 * len)?);
        for ((class, drag), &edges) in self.classes.iter_mut().zip(drags).zip(edges.as_chunks().0) {
            class.drag =
                *Drag::ALL.get(drag as usize).ok_or_else(|| archive.damaged("a class has no known drag law"))?;
            class.bin = Some(edges).filter(|&edges| edges != [0.0; 2]);
        }
        Ok(())
    }

    pub(super) fn load_details(&mut self, group: &ArchiveReader) -> Result<()> {
        let count = self.populations.len();
        for (own, twin) in group.array_of::<u64>("twin", count)?.into_iter().enumerate() {
            self.populations[own].twin = Some(twin as usize).filter(|&twin| twin != own && twin < count);
        }
        self.shell_edges = group.array("profile_edges")?;
        self.shell_reach = group.has_number("profile_reach")?.then(|| group.number("profile_reach")).transpose()?;
        self.still_air_efficiencies = group
            .array::<f64>("still_air_efficiency")?
            .into_iter()
            .map(|known| (known >= 0.0).then_some(known))
            .collect();
        self.provenance = Provenance {
            physics: group.text("physics")?,
            seed: group.number("seed")?,
            origin: group.number("origin")?,
        };
        Ok(())
    }

    pub fn load(archive: &ArchiveReader) -> Result<Self> {
        if archive.format() < FORMAT {
            return migration::metadata(archive);
        }
        let mut metadata = Self { released: archive.number("released")?, ..Self::load_basics(archive)? };
        metadata.processes = Processes::load(archive)?;
        if archive.group("pairs").has("reported")? {
            let flags = archive.array_of::<u64>("pairs/reported", metadata.pairs.len())?;
            metadata.reported = Some(
                metadata.pairs.iter().zip(flags).filter_map(|(&pair, flag)| (flag != 0).then_some(pair)).collect(),
            );
        }
        metadata.load_kinds(archive)?;
        metadata.load_details(&archive.group("details"))?;
        Ok(metadata)
    }

    /// The air, the box, and the classes with their pairs.
    pub(super) fn load_basics(archive: &ArchiveReader) -> Result<Self> {
        let names = archive.group("populations").text("names")?;
        let ghosts = archive.array_of::<u64>("populations/ghosts", names.lines().count())?;
        let populations = names.lines().zip(&ghosts).map(|(name, &ghosts)| PopulationInfo {
            name: name.to_owned(),
            ghosts: ghosts != 0,
            merges: false,
            twin: None,
        });

        let population = archive.array::<u64>("classes/population")?;
        if population.iter().any(|&index| index >= ghosts.len() as u64) {
            return Err(archive.damaged("a class belongs to no population"));
        }
        let len = population.len();
        let (radius, density) = (archive.array_of("classes/radius", len)?, archive.array_of("classes/density", len)?);
        let count = archive.array_of("classes/count", len)?;
        let class = |i: usize| Class::new(population[i] as usize, radius[i], density[i], count[i]);

        let pairs = archive.array::<u64>("pairs/classes")?;
        if pairs.iter().any(|&class| class >= len as u64) {
            return Err(archive.damaged("a pair has no class of the run"));
        }

        let mut metadata = Self {
            air: Air::CLOUD,
            grid: archive.number::<u64>("grid")? as usize,
            cube: Cube { side: 0.0 },
            largest_wavenumber: 0.0,
            dissipation: 0.0,
            eddy_time: 0.0,
            turbulent: archive.number::<u64>("turbulent")? != 0,
            forced: archive.number::<u64>("forced")? != 0,
            populations: populations.collect(),
            classes: (0..len).map(class).collect(),
            pairs: pairs.as_chunks().0.iter().map(|pair| pair.map(|class| class as usize)).collect(),
            reported: None,
            released: 0.0,
            shell_edges: Vec::new(),
            shell_reach: None,
            still_air_efficiencies: Vec::new(),
            processes: Processes::default(),
            provenance: Provenance::default(),
        };
        for (name, value) in metadata.numbers() {
            *value = archive.number(name)?;
        }
        metadata.air = Air::new(metadata.air.kinematic_viscosity, metadata.air.density, metadata.air.gravity);
        Ok(metadata)
    }
}
