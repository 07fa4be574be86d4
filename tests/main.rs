//! Tests of the whole program, a file for each promise. They are one crate, which builds sooner than many.

mod air;
mod coalescence;
mod collisions;
mod commands;
mod common;
mod comparisons;
mod disturbance;
mod folders;
mod formats;
mod hard_systems;
mod layers;
mod library;
mod manual;
mod papers;
mod ranks;
mod reproducibility;
mod restarts;
mod scaling;
mod sizes;
mod slurm;
mod snapshots;
mod solvers;
mod statistics;
mod surroundings;
mod trajectories;
