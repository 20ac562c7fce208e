//! The mock as the ECMS's business application. It accepts each settlement instruction, settles it after a while, and
//! grants a cancellation that comes before that. A word in the `TxId` asks for another [`Ending`].

use std::collections::{HashMap, VecDeque};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use anyhow::{Context, ensure};

use super::advices::{Securities, Status, Transaction, text_at};
use crate::clock::Clock;
use crate::family::ecms::{Business, DEP, OUTBOUND_ROUTE};
use crate::harness::Client;
use crate::xml::{self, Limits, Tree};

/// Beyond this many instructions, the oldest is forgotten.
const MOST_REMEMBERED: usize = 100_000;

pub struct MockApplication {
    client: Client,
    settle_after: Duration,
    book: Mutex<Book>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Ending {
    Settles,
    SettlesHalf,
    Rejected,
    Fails,
    StaysPending,
    DeniesCancellation,
}

impl Ending {
    const BY_WORD: [(&str, Self); 5] = [
        ("MOCK-PART", Self::SettlesHalf),
        ("MOCK-REJECT", Self::Rejected),
        ("MOCK-FAIL", Self::Fails),
        ("MOCK-HOLD", Self::StaysPending),
        ("MOCK-DENY", Self::DeniesCancellation),
    ];

    fn asked_for_by(tx_id: &str) -> Self {
        let asked = Self::BY_WORD.into_iter().find(|(word, _)| tx_id.contains(word));
        asked.map_or(Self::Settles, |(_, ending)| ending)
    }
}

impl MockApplication {
    pub fn new(client: Client, settle_after: Duration) -> Self {
        Self {
            client,
            settle_after,
            book: Mutex::default(),
        }
    }

    /// Answers a sese.023 or a sese.020, and ignores any other message.
    pub(super) async fn answer(&self, body: &[u8]) -> anyhow::Result<()> {
        let Some(received) = Received::read(body) else {
            return Ok(());
        };
        match &received.request {
            Request::Settlement(securities) => self.settle(&received, securities).await,
            Request::Cancellation { reference } => self.cancel(&received, reference).await,
        }
    }

    async fn settle(&self, instruction: &Received, securities: &Securities) -> anyhow::Result<()> {
        let transaction = &instruction.transaction;
        let ending = Ending::asked_for_by(&transaction.id);
        if ending == Ending::Rejected {
            return self
                .post(instruction, "", transaction.status_advice(Status::REJECTED))
                .await;
        }
        self.book().open(instruction, ending);
        self.post(instruction, "", transaction.status_advice(Status::ACCEPTED))
            .await?;

        let next = match ending {
            Ending::Settles | Ending::SettlesHalf => {
                tokio::time::sleep(self.settle_after).await;
                if !self.book().settle(instruction, ending) {
                    return Ok(());
                }
                let today = Clock::system().now().date_naive();
                transaction.confirmation(securities, ending == Ending::SettlesHalf, today)
            }
            Ending::Fails => transaction.status_advice(Status::FAILING),
            _ => transaction.status_advice(Status::PENDING),
        };
        self.post(instruction, "-2", next).await
    }

    async fn cancel(&self, request: &Received, reference: &str) -> anyhow::Result<()> {
        let transaction = &request.transaction;
        let decision = self.book().cancel(request);
        let status = decision.err().unwrap_or(Status::CANCELLED);
        let advised = self
            .post(request, "", transaction.cancellation_advice(reference, status))
            .await;
        // The instruction's own status follows even if the party has not subscribed to sese.027.
        if decision.is_ok() {
            self.post(request, "-2", transaction.status_advice(status)).await?;
        }
        advised
    }

    /// The reference is made of the id of what is answered, so the hub sees a repeat if that was delivered twice.
    async fn post(&self, answered: &Received, suffix: &str, document: String) -> anyhow::Result<()> {
        let query = url::form_urlencoded::Serializer::new(String::new())
            .append_pair("party", &answered.party)
            .append_pair("reference", &(answered.id.replace('-', "") + suffix))
            .finish();
        let tx_id = &answered.transaction.id;
        let posted = self.client.post(&format!("{OUTBOUND_ROUTE}?{query}"), document).await;
        let posted = posted.with_context(|| format!("cannot send an answer about {tx_id}"))?;
        ensure!(
            posted.status == 202,
            "an answer about {tx_id} was refused: {}",
            posted.explanation()
        );
        Ok(())
    }

    fn book(&self) -> MutexGuard<'_, Book> {
        self.book.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// A `dep:Instruction` that the mock answers.
struct Received {
    /// The hub's id for the message.
    id: String,
    /// `PARENT/BIC`
    party: String,
    transaction: Transaction,
    request: Request,
}

enum Request {
    Settlement(Securities),
    Cancellation { reference: String },
}

impl Received {
    fn read(body: &[u8]) -> Option<Self> {
        let text = xml::decode(body, None).ok()?;
        let tree = Tree::parse(&text, Limits::NONE).ok()?;
        let root = tree.root().ok().filter(|root| root.is(DEP, "Instruction"))?;
        if root.attribute("Copy") == Some("true") {
            return None;
        }
        let message = Business::find(&[root]).ok()?;
        let top = message.document.children().next()?;
        let (transaction, request) = if message.name.starts_with("sese.023") {
            let securities = Securities::of_instruction(top);
            (Transaction::of_instruction(top)?, Request::Settlement(securities))
        } else if message.name.starts_with("sese.020") {
            let reference = text_at(message.header, "BizMsgIdr")?;
            (Transaction::of_cancellation(top)?, Request::Cancellation { reference })
        } else {
            return None;
        };
        Some(Self {
            id: root.attribute("Id")?.to_owned(),
            party: format!("{}/{}", root.attribute("Parent")?, root.attribute("Party")?),
            transaction,
            request,
        })
    }

    fn key(&self) -> TransactionKey {
        (self.party.clone(), self.transaction.id.trim().to_owned())
    }
}

/// A party and its `TxId`.
type TransactionKey = (String, String);

/// The instructions that the mock has accepted. Of several with one `TxId`, it has the newest.
#[derive(Default)]
struct Book {
    accepted: HashMap<TransactionKey, Accepted>,
    oldest_first: VecDeque<TransactionKey>,
}

struct Accepted {
    /// The hub's id for the instruction.
    id: String,
    stage: Stage,
}

#[derive(PartialEq, Eq)]
enum Stage {
    Open,
    BeingSettled,
    Settled,
    /// By the request with this id.
    Cancelled(String),
}

impl Book {
    /// An instruction that is delivered twice keeps its stage.
    fn open(&mut self, instruction: &Received, ending: Ending) {
        let key = instruction.key();
        match self.accepted.get(&key) {
            Some(known) if known.id == instruction.id => return,
            Some(_) => {}
            None => self.oldest_first.push_back(key.clone()),
        }
        let stage = match ending {
            Ending::DeniesCancellation => Stage::BeingSettled,
            _ => Stage::Open,
        };
        let id = instruction.id.clone();
        self.accepted.insert(key, Accepted { id, stage });
        if self.oldest_first.len() > MOST_REMEMBERED
            && let Some(oldest) = self.oldest_first.pop_front()
        {
            self.accepted.remove(&oldest);
        }
    }

    /// Gives false if the instruction is no longer open, or a newer one has taken its `TxId`.
    fn settle(&mut self, instruction: &Received, ending: Ending) -> bool {
        let Some(known) = self.accepted.get_mut(&instruction.key()) else {
            return false;
        };
        if known.id != instruction.id || known.stage != Stage::Open {
            return false;
        }
        known.stage = match ending {
            Ending::SettlesHalf => Stage::BeingSettled,
            _ => Stage::Settled,
        };
        true
    }

    /// The error is the status that says why not.
    fn cancel(&mut self, request: &Received) -> Result<(), Status> {
        let Some(known) = self.accepted.get_mut(&request.key()) else {
            return Err(Status::NO_SUCH_INSTRUCTION);
        };
        match &known.stage {
            Stage::Open => known.stage = Stage::Cancelled(request.id.clone()),
            Stage::Cancelled(by) if *by == request.id => {}
            Stage::Cancelled(_) => return Err(Status::ALREADY_CANCELLED),
            Stage::BeingSettled => return Err(Status::BEING_SETTLED),
            Stage::Settled => return Err(Status::ALREADY_SETTLED),
        }
        Ok(())
    }
}
