//! Limits on time, memory and depth, and the account that one piece of work keeps against them.

use oxigraph::sparql::CancellationToken;
use std::cell::Cell;
use std::fmt;
use std::rc::Rc;
use std::sync::LazyLock;
use std::time::{Duration, Instant};

/// What one question, or one load, may use.
///
/// By default only memory is limited, to a quarter of the machine's.
///
/// ```
/// use std::time::Duration;
/// let limits = oxhorn::Limits::new().with_timeout(Duration::from_secs(5)).with_max_depth(100);
/// ```
#[derive(Clone, Default)]
#[must_use]
pub struct Limits {
    timeout: Option<Duration>,
    start: Option<Instant>,
    max_depth: Option<u64>,
    max_memory: Option<usize>,
    threads: Option<usize>,
    cancellation: Option<CancellationToken>,
}

impl std::fmt::Debug for Limits {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Limits")
            .field("timeout", &self.timeout)
            .field("max_depth", &self.max_depth)
            .field("max_memory", &self.max_memory)
            .field("threads", &self.threads)
            .finish_non_exhaustive()
    }
}

impl Limits {
    /// The default limits.
    pub fn new() -> Self {
        Self::default()
    }

    /// Stops the work this long after it starts.
    pub fn with_timeout(mut self, timeout: Duration) -> Self {
        self.timeout = Some(timeout);
        self
    }

    /// Counts the timeout from `start`, so that several loads and a question can share it.
    pub fn with_start(mut self, start: Instant) -> Self {
        self.start = Some(start);
        self
    }

    /// Cuts each branch of the search that uses more than `depth` facts and rules.
    pub fn with_max_depth(mut self, depth: u64) -> Self {
        self.max_depth = Some(depth);
        self
    }

    /// Stops a search that holds more than `bytes`, not counting the loaded data.
    pub fn with_max_memory(mut self, bytes: usize) -> Self {
        self.max_memory = Some(bytes);
        self
    }

    /// Uses at most this many threads. The default is one for each core, up to eight. No answer depends on it.
    pub fn with_threads(mut self, threads: usize) -> Self {
        self.threads = Some(threads.clamp(1, 256));
        self
    }

    pub(crate) fn threads(&self) -> usize {
        self.threads.unwrap_or_else(|| *DEFAULT_THREADS)
    }

    /// Stops the work when `token` is cancelled, which any thread may do.
    pub fn with_cancellation(mut self, token: CancellationToken) -> Self {
        self.cancellation = Some(token);
        self
    }
}

/// One of the [`Limits`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Limit {
    /// The timeout.
    Time,
    /// The memory budget.
    Memory,
    /// The depth limit.
    Depth,
    /// The caller's cancellation.
    Cancellation,
    /// The prover could not use some rule, which no setting changes.
    Search,
}

/// A search that a limit ended early.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Cut(Box<(Limit, String, Option<String>)>);

impl Cut {
    /// The limit that was reached.
    pub fn limit(&self) -> Limit {
        self.0.0
    }

    /// The operation or rule that was being solved.
    pub fn operation(&self) -> Option<&str> {
        self.0.2.as_deref()
    }

    pub(crate) fn new(limit: Limit, message: String) -> Self {
        Self(Box::new((limit, message, None)))
    }

    pub(crate) fn during(mut self, operation: Option<String>) -> Self {
        self.0.2 = operation;
        self
    }
}

impl fmt::Display for Cut {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.1)?;
        self.operation().map_or(Ok(()), |operation| write!(f, " while solving {operation}"))
    }
}

impl std::error::Error for Cut {}

/// Below this, no machine's share is in question, so small questions never ask the system.
const SURELY_AVAILABLE: usize = 16 << 20;

static DEFAULT_MEMORY: LazyLock<usize> = LazyLock::new(|| {
    let mut system = sysinfo::System::new();
    system.refresh_memory();
    let total = system.cgroup_limits().map_or(system.total_memory(), |group| group.total_memory);
    // A system that does not tell its size is taken to have 8 GiB.
    usize::try_from(if total == 0 { 8 << 30 } else { total } / 4).unwrap_or(usize::MAX)
});

static DEFAULT_THREADS: LazyLock<usize> =
    LazyLock::new(|| std::thread::available_parallelism().map_or(1, |cores| cores.get().min(8)));

/// Text up to this size may be written whatever is left, so that a search that was cut still shows its answers.
pub(crate) const ALWAYS_WRITTEN: u64 = 4 << 20;
/// The copies of a text that its writer may hold at once.
const COPIES_WHILE_WRITING: u64 = 3;
/// A low estimate of how fast terms are written.
const BYTES_WRITTEN_PER_SECOND: f64 = 16e6;

/// The running account of one question. Clones share it.
#[derive(Clone)]
pub(crate) struct Budget {
    limits: Limits,
    started: Instant,
    held: Rc<Cell<usize>>,
}

impl Budget {
    pub fn new(limits: &Limits) -> Self {
        Self { limits: limits.clone(), started: limits.start.unwrap_or_else(Instant::now), held: Rc::default() }
    }

    /// The same account, with a timeout from now on if it has none.
    pub fn with_default_timeout(&self, timeout: Duration) -> Self {
        match self.limits.timeout {
            Some(_) => self.clone(),
            None => Self { limits: self.limits.clone().with_timeout(timeout), started: Instant::now(), ..self.clone() },
        }
    }

    /// The limits of each of several threads.
    pub fn shared_by(&self, threads: usize) -> Limits {
        self.limits.clone().with_start(self.started).with_max_memory(self.max_memory() / threads)
    }

    /// How long one wait may take, up to `most`.
    pub fn time_left(&self, most: Duration) -> Duration {
        let left = self.limits.timeout.map(|timeout| timeout.saturating_sub(self.started.elapsed()));
        left.unwrap_or(most).clamp(Duration::from_millis(1), most)
    }

    pub fn threads(&self) -> usize {
        self.limits.threads()
    }

    pub fn max_depth(&self) -> Option<u64> {
        self.limits.max_depth
    }

    /// Reads the clock, so hot loops call it every few thousand steps.
    pub fn check(&self) -> Result<(), Cut> {
        if self.limits.cancellation.as_ref().is_some_and(CancellationToken::is_cancelled) {
            Err(self.cut(Limit::Cancellation))
        } else if self.limits.timeout.is_some_and(|timeout| self.started.elapsed() > timeout) {
            Err(self.cut(Limit::Time))
        } else if !self.has_room_for(0) {
            Err(self.cut(Limit::Memory))
        } else {
            Ok(())
        }
    }

    /// Whether so many more bytes would stay within the limit.
    pub fn has_room_for(&self, bytes: usize) -> bool {
        let total = self.held.get() + bytes;
        (self.limits.max_memory.is_none() && total <= SURELY_AVAILABLE) || total <= self.max_memory()
    }

    fn max_memory(&self) -> usize {
        self.limits.max_memory.unwrap_or_else(|| *DEFAULT_MEMORY)
    }

    /// Fails if writing terms that [measure](crate::measure) `bytes` would pass a limit. A writer cannot be stopped
    /// half way, so this is asked before it starts.
    pub fn afford_writing(&self, bytes: u64) -> Result<(), Cut> {
        let limit = if bytes <= ALWAYS_WRITTEN {
            return Ok(());
        } else if bytes.saturating_mul(COPIES_WHILE_WRITING) > self.max_memory() as u64 {
            Limit::Memory
        } else if bytes as f64 / BYTES_WRITTEN_PER_SECOND > self.time_left(Duration::MAX).as_secs_f64() {
            Limit::Time
        } else {
            return Ok(());
        };
        Err(Cut::new(limit, format!("some terms are too large to write within {}", self.name(limit))))
    }

    /// The time limit, or else the memory limit, with its value.
    fn name(&self, limit: Limit) -> String {
        if limit == Limit::Time {
            return format!("the time limit of {} s", self.limits.timeout.unwrap_or_default().as_secs_f64());
        }
        match self.max_memory() {
            bytes if bytes >= 1 << 20 => format!("the memory limit of {} MiB", bytes >> 20),
            bytes => format!("the memory limit of {bytes} bytes"),
        }
    }

    pub fn cut(&self, limit: Limit) -> Cut {
        let message = match limit {
            Limit::Time | Limit::Memory => format!("{} was reached", self.name(limit)),
            Limit::Depth => format!("the depth limit of {} was reached", self.max_depth().unwrap_or(0)),
            Limit::Cancellation => "the question was cancelled".to_owned(),
            Limit::Search => "the search was not exhausted".to_owned(),
        };
        Cut::new(limit, message)
    }

    pub fn charge(&self) -> Charge {
        Charge { held: Rc::clone(&self.held), bytes: 0 }
    }
}

/// The memory that one structure holds, given back to the budget on drop.
#[derive(Default)]
pub(crate) struct Charge {
    held: Rc<Cell<usize>>,
    bytes: usize,
}

impl Charge {
    pub fn set(&mut self, bytes: usize) {
        self.held.set(self.held.get() - self.bytes + bytes);
        self.bytes = bytes;
    }

    pub fn add(&mut self, bytes: usize) {
        self.set(self.bytes + bytes);
    }
}

impl Drop for Charge {
    fn drop(&mut self) {
        self.set(0);
    }
}

/// The bytes that a vector has reserved.
pub(crate) fn reserved<T>(vector: &Vec<T>) -> usize {
    vector.capacity() * size_of::<T>()
}

/// Runs one level of a recursion whose depth follows the input, on a new stack if this one is nearly used up.
pub(crate) fn with_stack<T>(work: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(256 << 10, 4 << 20, work)
}

/// Runs a recursion that is not ours to change, with at least `bytes` of stack.
pub(crate) fn with_room<T>(bytes: usize, work: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(bytes, bytes + (1 << 20), work)
}
