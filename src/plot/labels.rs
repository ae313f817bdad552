//! The user's own words for the axes of a picture.

use super::figure::Figure;

/// In characters. No more would fit beside a frame.
const LONGEST: usize = 80;

/// For the horizontal and the vertical axis of the first panel.
#[derive(Clone, Debug, Default)]
pub(crate) struct Labels {
    pub x: Option<String>,
    pub y: Option<String>,
}

impl Figure {
    /// The two quantities of the first panel take their labels on every axis and colour bar that shows them.
    pub(super) fn labelled(mut self, labels: &Labels) -> Self {
        let Some(first) = self.rows.iter().flatten().next() else { return self };
        let renamed = [(first.x.label.clone(), &labels.x), (first.y.label.clone(), &labels.y)];
        for panel in self.rows.iter_mut().flatten() {
            let heights = panel.surface.as_mut().map(|surface| &mut surface.up);
            for scale in [&mut panel.x, &mut panel.y].into_iter().chain(panel.bar.as_mut()).chain(heights) {
                if let Some((_, Some(label))) = renamed.iter().find(|(own, _)| *own == scale.label) {
                    scale.label = label.replace(char::is_control, " ").chars().take(LONGEST).collect();
                }
            }
        }
        self
    }
}
