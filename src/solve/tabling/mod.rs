//! The tables of a question, the derivations that wait on them, and the work that is left.
//!
//! This is SLG resolution (Chen and Warren, "Tabled evaluation with delaying for general logic programs", 1996) for
//! stratified programs. The [`Forest`] only keeps the books: it runs nothing, and tells the worker what to run next.
//!
//! | Word | Meaning |
//! |---|---|
//! | subgoal | A call, up to the names of its variables. Each has one *table* of answers |
//! | generator | The run of a subgoal's facts and clauses, which happens once |
//! | consumer | A derivation that met an incomplete table. It is resumed for each answer, or after a subquery once |
//! | owner | The table that a consumer's derivation adds to |
//! | complete | No more answers can come: neither the table, nor any that it depends on, has work left |
//!
//! There are three departures from SLG. A consumer is copied off the machine's stacks, as in tabling by delimited
//! control (Desouter and others, 2015). Work waits in one first-in, first-out queue, which is fair to every table. And
//! nothing is delayed: see `negative_loop`.
//!
//! A large question has two short cuts past the queue. The machine may run a generator on top of its caller
//! (`machine::nested`), and `bottom_up` may complete a table.

mod answer_set;
mod completion;
mod consumer;
mod table;

pub(super) use consumer::{ConsumerId, Continuation, SavedFrame};
pub(super) use table::{Producer, Table, TableId};

use crate::error::Diagnostic;
use crate::term::Term;
use consumer::Consumers;
use std::collections::VecDeque;
use std::ops::{Index, Range};
use table::{Answers, Status, Tables};

/// The tasks whose tables are fetched into the processor's cache together.
const TASKS_FETCHED: usize = 16;

#[derive(Clone, Copy)]
enum Task {
    Generate(TableId),
    Resume(ConsumerId),
}

pub(super) struct Resumption {
    pub consumer: ConsumerId,
    pub owner: TableId,
    pub source: TableId,
    /// The numbers of the answers to resume it with, or `None` if it waited for `source` to be complete.
    pub answers: Option<Range<u32>>,
}

/// What the worker should do.
pub(super) enum Next {
    Generate(TableId),
    Resume(Resumption),
    /// There is no work, and yet the table is not complete.
    NegativeLoop,
    /// The books have changed, so the worker should look at its table again.
    Nothing,
}

#[derive(Default)]
pub(super) struct Forest {
    tables: Tables,
    consumers: Consumers,
    queue: VecDeque<Task>,
    completion: completion::State,
    /// How many tasks at the front of the queue have been [fetched](Self::fetch_ahead).
    fetched: usize,
}

impl Index<TableId> for Forest {
    type Output = Table;

    #[inline]
    fn index(&self, id: TableId) -> &Table {
        &self.tables[id]
    }
}

impl Forest {
    pub fn bytes(&self) -> usize {
        self.tables.bytes() + self.consumers.bytes() + self.queue.capacity() * size_of::<Task>()
    }

    /// The number of tables.
    pub fn len(&self) -> usize {
        self.tables.len()
    }

    /// Notes that the table's generator runs now, and not when its turn comes.
    pub fn start(&mut self, id: TableId) {
        self.tables[id].status = Status::Evaluating;
    }

    /// Queues a generator that has been broken off, to run again from its start.
    pub fn restart(&mut self, id: TableId) {
        if !self.tables[id].is_complete() {
            self.tables[id].status = Status::Unscheduled;
            self.schedule_generator(id);
        }
    }

    /// Completes a table whose generator has left no consumer, unless that has been [broken off](Self::restart).
    pub fn end_generator(&mut self, id: TableId) {
        if self.tables[id].status == Status::Evaluating {
            self.complete(id);
        }
    }

    /// The table of a subgoal, whose `arguments` are frozen. An answer has `width` terms. `depth` is given under a depth
    /// limit.
    #[inline]
    pub fn table(&mut self, producer: Producer, arguments: &[Term], width: u32, depth: Option<u64>) -> TableId {
        self.tables.find_or_add(producer, arguments, width, depth)
    }

    /// Completes a table whose generator has not run, with `len` ground answers from an earlier question.
    pub fn complete_with(&mut self, id: TableId, answers: Vec<Term>, len: u32) {
        self.tables.change(id, |table| table.recall(answers, len));
        self.complete(id);
    }

    /// Completes a table with `count` ground answers that it lacks, which `add` puts after the others.
    pub fn complete_adding(&mut self, id: TableId, count: u32, add: impl FnOnce(&mut Answers)) {
        self.tables.change(id, |table| table.append(count, add));
        self.complete(id);
    }

    /// The complete, ground tables that this question has filled: those that it read itself, or the others.
    pub fn worth_keeping(&self, is_asked: bool) -> impl Iterator<Item = TableId> {
        let is_worth_it = move |table: &Table| {
            table.is_asked == is_asked
                && table.is_complete()
                && table.is_ground()
                && !table.is_recalled
                && !table.is_subquery()
        };
        self.tables.iter().filter(move |(_, table)| is_worth_it(table)).map(|(id, _)| id)
    }

    /// Makes a table that has no answers yet keep repeated ones.
    pub fn keep_duplicates(&mut self, id: TableId) {
        self.tables[id].is_bag = true;
    }

    /// Notes that a clause was left out of a table, so that no negation or collection trusts it.
    pub fn note_omission(&mut self, id: TableId, cause: Diagnostic) {
        self.completion.omissions.entry(id).or_insert(cause);
    }

    /// Why a complete table lacks answers, if it does.
    #[inline]
    pub fn omission(&self, id: TableId) -> Option<&Diagnostic> {
        if self.completion.omissions.is_empty() { None } else { self.completion.omissions.get(&id) }
    }

    pub fn continuation(&self, id: ConsumerId) -> &Continuation {
        &self.consumers[id].continuation
    }

    /// Notes that a question reads the table. Tells whether that queued its generator.
    pub fn demand(&mut self, id: TableId) -> bool {
        self.tables[id].is_asked = true;
        self.schedule_generator(id)
    }

    fn schedule_generator(&mut self, id: TableId) -> bool {
        let is_new = self.tables[id].status == Status::Unscheduled;
        if is_new {
            self.tables[id].status = Status::Scheduled;
            self.queue.push_back(Task::Generate(id));
        }
        is_new
    }

    /// Sets a derivation for `owner` aside, as a consumer of `source`. Tells whether that queued a generator.
    pub fn suspend(&mut self, owner: TableId, source: TableId, continuation: Continuation) -> bool {
        let id = self.consumers.add(owner, source, continuation, &mut self.tables[owner].last_owned);
        let is_new = self.schedule_generator(source);

        let table = &mut self.tables[source];
        if table.is_subquery() {
            self.consumers.append(&mut table.idle_consumers, id);
            self.await_completion(source);
        } else if table.len() > 0 {
            self.queue.push_back(Task::Resume(id));
        } else {
            self.consumers.append(&mut table.idle_consumers, id);
        }
        is_new
    }

    /// Adds a consumer for `owner` that is resumed once, when `source` is complete. It has no continuation.
    pub fn await_table(&mut self, owner: TableId, source: TableId) -> ConsumerId {
        let gate = self.table(Producer::Completion, &[Term::ordinal(source.0 as usize)], 0, None);
        if self.tables[gate].status == Status::Unscheduled {
            self.tables[gate].status = Status::Evaluating;
            self.suspend(gate, source, Continuation::default());
        }
        self.suspend(owner, gate, Continuation::default());
        self.tables[owner].last_owned.expect("it has just got one")
    }

    /// `depth` is given under a depth limit.
    #[inline]
    pub fn add_answer(&mut self, id: TableId, answer: &[Term], depth: Option<u64>) {
        if !self.tables.change(id, |table| table.add(answer, depth)) {
            return;
        }
        // Early completion: a subgoal without variables has nothing to add to its first answer.
        if answer.is_empty() { self.complete(id) } else { self.wake_consumers(id) }
    }

    /// Lets `add` call [`Table::insert`] with any number of ground answers.
    pub fn add_ground_answers(&mut self, id: TableId, add: impl FnOnce(&mut Table)) {
        let before = self.tables[id].len();
        self.tables.change(id, add);
        if self.tables[id].len() > before {
            self.wake_consumers(id);
        }
    }

    #[inline]
    fn wake_consumers(&mut self, id: TableId) {
        let table = &mut self.tables[id];
        if !table.idle_consumers.is_empty() && !table.is_subquery() {
            self.queue.extend(self.consumers.members(std::mem::take(&mut table.idle_consumers)).map(Task::Resume));
        }
    }

    /// The next step towards another answer of `wanted`. The worker must have finished its last task.
    pub fn next(&mut self, wanted: TableId) -> Next {
        // Work that nothing needs any more may have no end, so an empty queue is not the only time to look.
        if self.completion.is_due() || self.queue.is_empty() {
            let found_some = self.complete_what_is_done(wanted);
            if self.tables[wanted].is_complete() {
                return Next::Nothing;
            }
            if !found_some && self.queue.is_empty() {
                return Next::NegativeLoop;
            }
        }
        self.fetch_ahead();
        match self.queue.pop_front() {
            Some(Task::Generate(id)) if self.tables[id].has_started() => Next::Nothing,
            Some(Task::Generate(id)) if self.is_needed(id) => {
                self.tables[id].status = Status::Evaluating;
                Next::Generate(id)
            }
            Some(Task::Generate(id)) => {
                self.tables[id].status = Status::Unscheduled;
                Next::Nothing
            }
            Some(Task::Resume(id)) => self.resumption(id).map_or(Next::Nothing, Next::Resume),
            None => Next::Nothing,
        }
    }

    /// Reads what the next tasks will need. In a long queue that has left the cache, and in one loop the waits overlap.
    #[inline]
    fn fetch_ahead(&mut self) {
        self.fetched = self.fetched.saturating_sub(1);
        if self.fetched > 0 || self.queue.len() < 16 * TASKS_FETCHED {
            return;
        }
        self.fetched = TASKS_FETCHED;
        let ends = |table: &Table| table.subgoal().arguments.len() + usize::from(table.is_complete());
        let consumer = |&task: &Task| match task {
            Task::Generate(id) => self.consumers.members(self.tables[id].idle_consumers).next(),
            Task::Resume(id) => Some(id),
        };
        let consumers = self.queue.iter().take(TASKS_FETCHED).filter_map(consumer).map(|id| &self.consumers[id]);
        let read = consumers.map(|consumer| {
            ends(&self.tables[consumer.owner]) + ends(&self.tables[consumer.source]) + consumer.continuation.cells.len()
        });
        std::hint::black_box(read.sum::<usize>());
    }

    /// Early completion leaves a table's other subgoals without a reader.
    fn is_needed(&self, id: TableId) -> bool {
        let is_live = |consumer: ConsumerId| !self.tables[self.consumers[consumer].owner].is_complete();
        // One that was broken off may have answers, and then its consumers are in the queue.
        self.tables[id].is_asked
            || self.tables[id].len() > 0
            || self.consumers.members(self.tables[id].idle_consumers).any(is_live)
    }

    /// Hands a consumer what it has not seen, unless its owner needs nothing more.
    fn resumption(&mut self, id: ConsumerId) -> Option<Resumption> {
        let consumer = &mut self.consumers[id];
        if self.tables[consumer.owner].is_complete() {
            return None;
        }
        let source = &mut self.tables[consumer.source];
        let seen = std::mem::replace(&mut consumer.seen, source.deliveries());
        let answers = (!source.is_subquery()).then_some(seen..consumer.seen);
        let resumption = Resumption { consumer: id, owner: consumer.owner, source: consumer.source, answers };
        if !source.is_complete() {
            self.consumers.append(&mut source.idle_consumers, id);
        }
        Some(resumption)
    }
}
