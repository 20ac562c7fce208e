//! The accounts that a person can choose from: those of the active parties in their data scope.

use maud::Markup;

use crate::console::form::Form;
use crate::console::visit::Visit;
use crate::directory::Party;

const FIELD: &str = "account";

#[derive(Clone, Copy)]
pub struct Account<'v> {
    pub id: &'v str,
    pub owner: &'v Party,
}

pub struct Accounts<'v> {
    party: &'v Party,
    all: Vec<Account<'v>>,
}

impl<'v> Accounts<'v> {
    pub fn of(visit: &'v Visit, party: &'v Party) -> Self {
        let mut all = Vec::new();
        for owner in visit.directory.parties_in_scope(party).filter(|owner| owner.active) {
            all.extend(owner.accounts.iter().map(|id| Account { id, owner }));
        }
        all.sort_by_key(|account| (account.owner.name(), account.id));
        Self { party, all }
    }

    pub fn is_empty(&self) -> bool {
        self.all.is_empty()
    }

    /// `unchosen` is what the list shows until the person has chosen. No account is ever chosen for them.
    pub fn list(&self, form: &Form, label: &str, unchosen: &str) -> Markup {
        let words: Vec<_> = self.all.iter().map(|account| self.words_for(account)).collect();
        let options = self
            .all
            .iter()
            .zip(&words)
            .map(|(account, words)| (account.id, words.as_str()));
        form.select(FIELD, label, [("", unchosen)].into_iter().chain(options))
    }

    fn words_for(&self, account: &Account<'_>) -> String {
        if account.owner.principal == self.party.principal {
            account.id.to_owned()
        } else {
            format!("{} of {}", account.id, account.owner.bic)
        }
    }

    /// The chosen account, if its id has at most `longest` characters.
    pub fn read(&self, form: &mut Form, longest: usize) -> Option<Account<'v>> {
        form.read(FIELD, |chosen| {
            match self.all.iter().find(|account| account.id == chosen) {
                None => Err("this is none of your accounts; choose one from the list".to_owned()),
                Some(account) if account.id.chars().count() > longest => Err(format!(
                    "this message has room for {longest} characters, and the account's id has more"
                )),
                Some(account) => Ok(*account),
            }
        })
    }
}
