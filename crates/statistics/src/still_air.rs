//! What two sizes do in still air, which their kernel in a run is held against.

use mizzle_droplets::store::Class;
use mizzle_physics::Air;

use super::sizes::Sizes;
use super::theory::still_air_geometric_kernel;
use super::{Statistics, outweighed};

#[derive(Default)]
pub struct StillAir {
    /// πR²ΔV; for two bins, its mean over their pairs of droplets.
    pub geometric: Option<f64>,
    pub efficiency: Option<f64>,
    pub kernel: Option<f64>,
    pub withheld: Option<String>,
}

impl StillAir {
    /// From πR²ΔV and the model's `efficiency`. Where that is zero, the model keeps apart what a cloud would not.
    pub fn new(geometric: f64, efficiency: f64, radii: [f64; 2], air: &Air) -> Self {
        let (kernel, own) = (geometric * efficiency, Self { geometric: Some(geometric), ..Self::default() });
        match outweighed(if kernel > 0.0 { kernel } else { geometric }, radii, air) {
            None if kernel > 0.0 => Self { efficiency: Some(efficiency), kernel: Some(kernel), ..own },
            None => Self { efficiency: Some(0.0), withheld: Some("in this model they never meet".to_owned()), ..own },
            withheld => Self { withheld, ..own },
        }
    }
}

impl Statistics {
    /// For each pair, of the `classes` as they were measured.
    pub(super) fn still_air(&self, classes: &[Class]) -> Vec<StillAir> {
        let (air, efficiencies) = (&self.metadata.air, &self.metadata.still_air_efficiencies);
        let of_pair = |(pair, own): (usize, &[usize; 2])| {
            let classes = own.map(|class| &classes[class]);
            let geometric = match classes[0].bin {
                Some(_) => self.get::<Sizes>().still_air_geometric_kernel(pair),
                None => Some(still_air_geometric_kernel(classes, air)),
            };
            match (geometric, efficiencies.get(pair).copied().flatten()) {
                (Some(geometric), Some(efficiency)) if geometric != 0.0 => {
                    StillAir::new(geometric, efficiency, classes.map(|class| class.radius), air)
                }
                (_, efficiency) => {
                    StillAir { geometric, efficiency, kernel: geometric.filter(|&own| own == 0.0), withheld: None }
                }
            }
        };
        self.pairs.classes.iter().enumerate().map(of_pair).collect()
    }
}
