//! The time series: `flow.csv`, `solver.csv` and `collisions.csv`.

use std::path::Path;

use super::{Clock, Record};
use crate::base::Result;
use crate::case::{Case, Phase};
use crate::collisions::Collision;
use crate::flow::Diagnostics;
use crate::motion::Moved;
use crate::storage::Cell::{Count, Number, Text};
use crate::storage::{Cell, TableWriter};

pub(super) const FILES: [&str; 3] = ["flow.csv", "solver.csv", "collisions.csv"];

const FLOW: &str =
    "step,time,energy,dissipation,u_rms,taylor_reynolds,kmax_eta,integral_scale,turnover_time,skewness,flatness";
const SOLVER: &str = "step,time,iterations,residual,population,unknowns,blocks,solves,substeps,largest_group,time_step";
const COLLISIONS: &str = "time,population,id1,id2,radius1,radius2,x,y,z,wx,wy,wz";

pub(super) struct Series<'a> {
    case: &'a Case,
    flow: TableWriter,
    solver: TableWriter,
    collisions: Option<TableWriter>,
}

impl<'a> Series<'a> {
    pub fn create(case: &'a Case, folder: &Path) -> Result<Self> {
        let create = |file: usize, header: &str| TableWriter::create(&folder.join(FILES[file]), header.split(','));
        let collisions = case.log_collisions.then(|| create(2, COLLISIONS)).transpose()?;
        Ok(Self { case, flow: create(0, FLOW)?, solver: create(1, SOLVER)?, collisions })
    }

    pub fn write(&mut self, record: &Record) -> Result<()> {
        if record.phase == Phase::Measure {
            self.write_collisions(&record.moved)?;
        }
        if let Some(flow) = record.flow.filter(|_| record.step.number.is_multiple_of(self.case.series_every)) {
            self.write_flow(record.step.number, record.step.start, &flow)?;
            self.write_solver(record)?;
        }
        Ok(())
    }

    /// Adds the flow that the last step has left.
    pub fn finish(&mut self, clock: &Clock, flow: &Diagnostics) -> Result<()> {
        self.write_flow(clock.step, clock.time, flow)?;
        self.flush()
    }

    pub fn flush(&mut self) -> Result<()> {
        [&mut self.flow, &mut self.solver].into_iter().chain(&mut self.collisions).try_for_each(TableWriter::flush)
    }

    fn write_flow(&mut self, step: u64, time: f64, flow: &Diagnostics) -> Result<()> {
        let (viscosity, largest_wavenumber) = (self.case.flow.viscosity, self.case.flow.largest_wavenumber());
        let derived = [
            flow.taylor_reynolds(viscosity),
            flow.kmax_eta(viscosity, largest_wavenumber),
            flow.integral_scale(),
            flow.turnover_time(),
            flow.skewness(),
            flow.flatness(),
        ];
        let numbers = [time, flow.energy, flow.dissipation, flow.u_rms()].map(Number);
        self.flow.row([Count(step)].into_iter().chain(numbers).chain(derived.map(Cell::from)))
    }

    /// A row for each population that interacts, about the solve at the step's start.
    fn write_solver(&mut self, Record { step, moved, .. }: &Record) -> Result<()> {
        for (population, moved) in self.case.cloud.populations.iter().zip(moved) {
            let Some(solve) = moved.solves.first() else { continue };
            self.solver.row([
                Count(step.number),
                Number(step.start),
                Count(solve.report.iterations() as u64),
                Number(solve.report.residual()),
                Text(&population.name),
                Count(3 * solve.rows as u64),
                Count(solve.blocks as u64),
                Count(moved.solves.len() as u64),
                Count(moved.substeps),
                Count(moved.largest_group as u64),
                Number(step.duration),
            ])?;
        }
        Ok(())
    }

    fn write_collisions(&mut self, moved: &[Moved]) -> Result<()> {
        let Some(table) = &mut self.collisions else { return Ok(()) };
        let mut collisions: Vec<&Collision> = moved.iter().flat_map(|moved| &moved.encounters.collisions).collect();
        collisions.sort_by(|a, b| a.order(b));
        let Case { cloud, flow, .. } = self.case;
        for &Collision { time, partners: [first, second], point, relative_velocity } in collisions {
            let population = &cloud.populations[cloud.classes[first.class as usize].population];
            let who = [
                Number(time),
                Text(&population.name),
                Count(first.id),
                Count(second.id),
                Number(first.radius),
                Number(second.radius),
            ];
            let vectors = [flow.cube.wrap(point), relative_velocity].into_iter().flat_map(|vector| vector.to_array());
            table.row(who.into_iter().chain(vectors.map(Number)))?;
        }
        Ok(())
    }
}
