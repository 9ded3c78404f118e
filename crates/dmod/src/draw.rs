//! A program as a picture.

use dmod_draw::{Diagram, MAX_SVG_ELEMENTS};

use crate::program::Loaded;
use crate::{Diagnostic, Error, Program, Result};

impl Program {
    fn diagram(&self) -> Diagram {
        let Loaded { text, core, model, formalism, .. } = &*self.0;
        formalism.as_ref().map_or_else(
            || dmod_draw::of_rules(model, core, &text.statements, &text.libraries),
            Diagram::of_formalism,
        )
    }

    /// The model as SVG, in the notation of its formalism. For plain rules it shows which events cause and
    /// falsify which. A model too large to be read is refused.
    ///
    /// ```
    /// let program = dmod::Program::from_text("initial(armed(0)). armed(T) causes rings(T+10) unless disarmed(_).")?;
    /// assert!(program.to_svg()?.contains(">disarmed</text>"));
    /// # Ok::<(), dmod::Error>(())
    /// ```
    pub fn to_svg(&self) -> Result<String> {
        self.diagram().to_svg().ok_or_else(|| {
            let message = format!("the picture would have over {MAX_SVG_ELEMENTS} nodes and arrows");
            Error::Request(Diagnostic::plain(message, Some("write it as DOT, which has no limit".to_owned())))
        })
    }

    /// The same picture in Graphviz's DOT language.
    pub fn to_dot(&self) -> String {
        self.diagram().to_dot()
    }
}
