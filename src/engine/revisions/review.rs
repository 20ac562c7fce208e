//! What an edit of the directory would do, as far as one person may see it.

use std::sync::Arc;

use crate::directory::revisions::history::History;
use crate::directory::{Change, Directory, Edit, User, digest_of_changes};
use crate::engine::{Hub, Reader, Refused};

pub struct Review {
    /// The directory after the edit.
    pub next: Arc<Directory>,
    /// Stands for all that would change. None if nothing would.
    pub digest: Option<String>,
    /// The changes that the reader may see.
    pub changes: Vec<Change>,
    /// How many further entries change.
    pub hidden: usize,
    pub warnings: Vec<String>,
}

impl Hub {
    /// `editor` makes the edit, and `reader` looks at it. They differ when a second person is asked to approve it.
    pub async fn review(
        self: &Arc<Self>,
        directory: &Arc<Directory>,
        editor: &Arc<User>,
        edit: &Edit,
        reader: &Reader<'_>,
    ) -> Result<Review, Refused> {
        let edited = self.try_edit(directory, editor, edit).await?;
        let mut warnings = edited.sheet_warnings;
        let next = Arc::new(edited.directory.with_application(&self.context));
        let old = Arc::clone(directory);
        let viewer = reader.history_viewer();
        let workload = self.workload_for_directory(editor).await?;
        let hub = Arc::clone(self);
        let editor = Arc::clone(editor);
        let comparing = workload.run(move || {
            // An approver belongs to the editor's own party or authority, and so has the same reach.
            warnings.extend(old.warnings_of_edit(&next, &editor, &hub.context));
            let history = History::between(&old, &next);
            let changes = history.seen_by(&viewer);
            let added = old.names_added_by(&next);
            let review = Review {
                digest: digest_of_changes(&old, &next),
                hidden: history.changes.len().saturating_sub(changes.len()),
                changes,
                warnings,
                next,
            };
            (review, added)
        });
        let (mut review, added) = comparing.await?;
        review
            .warnings
            .extend(reader.warnings_of(Arc::clone(&review.next), added).await?);
        Ok(review)
    }
}
