//! The loop's side of a checkpoint.

use super::Engine;
use crate::checkpoint::{self, Hints, Identity, Saver};
use crate::controls::Controls;
use crate::coupling::Coupling;
use crate::error::Error;

const ROW_SIZES: &str = "row sizes";

impl Engine<'_> {
    /// Takes up the checkpoint to resume, and prepares the one to write.
    pub(super) fn open_checkpoints(
        &mut self,
        coupling: &Coupling,
        controls: &Controls<'_>,
    ) -> Result<(), Error> {
        if controls.resume.is_none() && controls.checkpoint.is_none() {
            return Ok(());
        }
        let identity = Identity::new(coupling, self.oracle)?;
        if let Some(path) = &controls.resume {
            let (state, hints) = checkpoint::load(path, identity)?;
            self.state = state;
            if let Some(sizes) = hints.get(ROW_SIZES) {
                self.scales.recall(sizes);
            }
            let (name, size, length) = self.rule.pace();
            if let Some(&[saved_size, saved_length]) = hints.get(name).map(Vec::as_slice)
                && [saved_size, saved_length]
                    .iter()
                    .all(|&x| x.is_normal() && x > 0.0)
            {
                (*size, *length) = (Some(saved_size), saved_length);
            }
        }
        if let Some(path) = &controls.checkpoint {
            let interval = controls.checkpoint_interval;
            self.saver = Some(Saver::new(path, interval, identity, &self.state)?);
        }
        Ok(())
    }

    pub(super) fn save_if_due(&mut self) -> Result<(), Error> {
        match &self.saver {
            Some(saver) if saver.is_due(&self.state) => self.save(),
            _ => Ok(()),
        }
    }

    pub(super) fn save(&mut self) -> Result<(), Error> {
        let Some(saver) = &mut self.saver else {
            return Ok(());
        };
        let mut hints = Hints::from([(ROW_SIZES.to_owned(), self.scales.sizes().to_vec())]);
        if let (name, Some(size), length) = self.rule.pace() {
            hints.insert(name.to_owned(), vec![*size, *length]);
        }
        saver.save(&self.state, hints)
    }
}
