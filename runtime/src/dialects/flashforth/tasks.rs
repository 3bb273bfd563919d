//! The task switch. The ring of tasks lies in the arena; their registers are kept here.
//!
//! All tasks wait in the same colon word, so exchanging the stacks is all that a switch needs: that
//! word's `EXIT` returns into the next task. A task runs within whichever run of the interpreter
//! the operator paused in. It cannot be left while it has a deeper run of its own, as in `INCLUDE`,
//! since the host's stack cannot be exchanged.

use super::cell_of;
use crate::dictionary::Flag;
use crate::failure::quoted;
use crate::interpreter::{CatchFrame, HostWord, words};
use crate::machine::Vm;
use crate::memory::{CELL, Region, Stack, StackState, Sys};
use crate::throw::{self, Res, Stop};
use rustc_hash::FxHashMap;

const MOST_TASKS: u32 = 256;
/// The room of a task's float stack, and that of its locals.
const EXTRA_STACK: u32 = 256;
/// Offsets from the user pointer.
const SSAVE: i32 = -4;
const RCNT: i32 = -8;
/// How many cells at fixed addresses hold a value for each task.
const OWN_CELLS: usize = 7;

#[derive(Default)]
struct Task {
    /// The word that it was given.
    xt: u32,
    stacks: [StackState; 4],
    catches: Vec<CatchFrame>,
    cells: [u32; OWN_CELLS],
    source: (u32, u32),
    /// Its share of the room for addressable locals.
    buffers: Region,
}

#[derive(Default)]
struct Tasks {
    /// By user pointer. The operator is there once any task is.
    all: FxHashMap<u32, Task>,
    /// The user pointers of the operator and of the task that is running.
    operator: u32,
    current: u32,
    /// The addresses of the tasks' own cells.
    cells: [u32; OWN_CELLS],
    /// The run in which the operator paused.
    level: u32,
    /// Ctrl-C has struck another task, and is yet to reach the operator.
    interrupted: bool,
}

impl Tasks {
    /// Whether an error or `QUIT` has put the operator's stacks back under another task.
    fn is_derailed(&self, vm: &Vm) -> bool {
        self.current != self.operator
            && vm.memory.stack(Stack::Return).limit == vm.memory.map.return_stack.start
    }

    #[inline]
    fn switch(&mut self, vm: &mut Vm, next: u32) -> Res {
        if next == self.current {
            return Ok(());
        }
        let [Some(leaving), Some(coming)] = self.all.get_disjoint_mut([&self.current, &next])
        else {
            return Err(vm.fail(throw::WRONG_TYPE, "ULINK does not point to a task"));
        };
        let (memory, interpreter) = (&mut vm.memory, &mut vm.interpreter);
        let returns = memory.stack(Stack::Return);
        let in_interrupt = returns.limit != leaving.stacks[Stack::Return as usize].limit;
        if in_interrupt || (self.current != self.operator && interpreter.level != self.level) {
            return Ok(());
        }
        if memory.cell(memory.map.buffer_pointer)? < leaving.buffers.start {
            return Err(Stop::Fault(Stack::Locals.overflow()));
        }
        memory.set_cell(self.current.wrapping_add_signed(SSAVE), returns.top)?;
        memory.set_cell(self.current.wrapping_add_signed(RCNT), memory.depth(Stack::Return))?;

        for index in 0..OWN_CELLS {
            leaving.cells[index] = memory.cell(self.cells[index])?;
            if leaving.cells[index] != coming.cells[index] {
                memory.set_cell(self.cells[index], coming.cells[index])?;
            }
        }
        for stack in Stack::ALL {
            leaving.stacks[stack as usize] = memory.stack(stack);
            memory.set_stack(stack, coming.stacks[stack as usize])?;
        }
        leaving.source = std::mem::replace(&mut vm.input.current.buffer, coming.source);
        std::mem::swap(&mut leaving.catches, &mut interpreter.catches);
        std::mem::swap(&mut coming.catches, &mut interpreter.catches);
        (self.current, self.level) = (next, interpreter.level);

        if next != self.operator {
            interpreter.catches.iter_mut().for_each(|frame| frame.level = self.level);
        } else if std::mem::take(&mut self.interrupted) {
            return Err(Stop::Fault(throw::INTERRUPTED));
        }
        Ok(())
    }

    /// Notes the operator, and where the cells of a task's own lie.
    fn begin(&mut self, vm: &mut Vm) -> Res {
        let [base, state, to_in] =
            [Sys::Base, Sys::State, Sys::ToIn].map(|sys| vm.memory.map.address_of(sys));
        let (up, p) = (cell_of(vm, "up")?, cell_of(vm, "p-register")?);
        let buffer = vm.memory.map.buffer_pointer;
        self.cells = [buffer, up, base, state, to_in, p, cell_of(vm, "hold-end")?];
        self.operator = cell_of(vm, "operator").and_then(|table| vm.memory.cell(table))?;
        self.current = self.operator;
        let stacks = [StackState::empty_in(vm.memory.map.return_stack); 4];
        self.all.insert(self.operator, Task { stacks, ..Task::default() });
        Ok(())
    }

    /// A share of the lower half of the room for addressable locals that no other task has.
    fn free_buffers(&self, vm: &Vm) -> Option<Region> {
        let room = vm.memory.map.buffer_stack;
        let size = room.size() / 2 / MOST_TASKS / CELL * CELL;
        let mut shares = (0..MOST_TASKS).map(|number| Region::at(room.start + number * size, size));
        let free = shares.find(|&share| self.all.values().all(|task| task.buffers != share));
        free.filter(|_| self.all.len() as u32 <= MOST_TASKS)
    }

    /// Makes a task whose first switch enters `main` with `xt` on the stack.
    fn prepare(&mut self, vm: &mut Vm, [xt, start, middle, end, up, main]: [u32; 6]) -> Res {
        if self.all.is_empty() {
            self.begin(vm)?;
        }
        if up == self.current || up == self.operator {
            return Err(vm.fail(throw::UNSUPPORTED, "a task cannot start itself afresh"));
        }
        let ram = vm.memory.map.ram;
        if !(ram.start < start && start + CELL < middle && middle < end && end < ram.end) {
            return Err(vm.fail(throw::WRONG_TYPE, "the task's table has been overwritten"));
        }
        self.all.remove(&up);
        let Some(buffers) = self.free_buffers(vm) else {
            return Err(
                vm.fail(throw::UNSUPPORTED, format!("there are {MOST_TASKS} tasks already"))
            );
        };
        let floats = Region::at(end, EXTRA_STACK);
        let data = Region { start: middle, end };
        let homes =
            [data, floats, Region { start, end: middle }, Region::at(floats.end, EXTRA_STACK)];
        let mut stacks = homes.map(StackState::empty_in);
        for (stack, item) in [(Stack::Data, xt), (Stack::Return, main + CELL)] {
            stacks[stack as usize].top -= CELL;
            vm.memory.set_cell(stacks[stack as usize].top, item)?;
        }
        let cells = [buffers.end, up, 10, 0, 0, 0, 0];
        self.all.insert(up, Task { xt, stacks, cells, buffers, ..Task::default() });
        Ok(())
    }
}

pub fn reset(vm: &mut Vm) {
    *vm.state() = Tasks::default();
}

/// Passes Ctrl-C on to the operator, if it has struck another task that was only waiting.
pub fn spare_waiting_task(vm: &mut Vm, stop: Stop) -> Res {
    let tasks = vm.state::<Tasks>();
    if stop != Stop::Fault(throw::INTERRUPTED) || tasks.current == tasks.operator {
        return Err(stop);
    }
    // A task that cannot be left would never deliver the first, so the second ends it.
    if std::mem::replace(&mut tasks.interrupted, true) { Err(stop) } else { Ok(()) }
}

/// After a task has wrecked its stacks beyond its `CATCH`, makes the operator current again and
/// ends the others.
pub fn recover(vm: &mut Vm) -> Res {
    if !vm.with_state(|tasks: &mut Tasks, vm| tasks.is_derailed(vm)) {
        return Ok(());
    }
    let tasks = vm.state::<Tasks>();
    let (wrecked, up) = (std::mem::replace(&mut tasks.current, tasks.operator), tasks.operator);
    tasks.all.remove(&wrecked);
    tasks.all.values_mut().filter(|task| task.xt == 0).for_each(|task| task.catches.clear());
    cell_of(vm, "up").and_then(|cell| vm.memory.set_cell(cell, up))?;
    ["single", "<#"].into_iter().try_for_each(|name| vm.built_in(name).and_then(|xt| vm.call(xt)))
}

fn switch(vm: &mut Vm) -> Res {
    let next = vm.pop()?;
    let switched = vm.with_state(|tasks: &mut Tasks, vm| match tasks.is_derailed(vm) {
        true => Ok(false),
        false => tasks.switch(vm, next).map(|()| true),
    });
    if switched? { Ok(()) } else { recover(vm) }
}

fn report_end(vm: &mut Vm, table: u32, code: i32) {
    match code {
        0 => return,
        throw::INTERRUPTED => vm.state::<Tasks>().interrupted = true,
        _ => {}
    }
    let name = vm.word_around(table).map(|(_, name)| quoted(name)).unwrap_or_default();
    let meaning = throw::meaning(code).map_or_else(|| format!("throw code {code}"), String::from);
    let detail = vm.failure.detail.take().filter(|_| vm.failure.code == code);
    let detail = detail.map(|detail| format!(": {detail}")).unwrap_or_default();
    vm.warn(&format!("task {name} has ended: {meaning}{detail}"));
}

/// Does what the interpreter does with a name, but hands back the token of a word that is to run.
fn interpret_name(vm: &mut Vm) -> Res {
    let name = vm.pop_pair().and_then(|name| vm.text(name))?;
    let runs = vm.find(&name)?.filter(|word| match vm.is_compiling() {
        true => word.has(&vm.memory, Flag::Immediate) && vm.find_local(&name).is_none(),
        false => !word.has(&vm.memory, Flag::CompileOnly),
    });
    match runs {
        Some(word) => vm.push(word.xt),
        None => vm.interpret_name(&name).and_then(|()| vm.push(0)),
    }
}

pub const WORDS: &[HostWord] = words! { vm;
    /// Internal: exchanges the running task for the one with this user pointer, if it can be left.
    "(switch)" reenters "( up -- )" { switch(vm) }
    /// Internal: gives the offsets of SSAVE and RCNT.
    "(saved-offsets)" (-- ssave rcnt) { let (ssave, rcnt) = (SSAVE, RCNT); }
    /// Internal: gives the size of a task's stacks of floats and locals, which follow its data stack.
    "(/extra-stacks)" (-- u) { let u = 2 * EXTRA_STACK; }
    /// Internal: readies a task, given the bounds of its return stack and its data stack.
    "(prepare-task)" (xt start middle end up main --) {
        vm.with_state(|tasks: &mut Tasks, vm| tasks.prepare(vm, [xt, start, middle, end, up, main]))?;
    }
    /// Internal: gives the word that a task was readied with.
    "(task-word)" (up -- xt) {
        let xt = vm.state::<Tasks>().all.get(&up).map(|task| task.xt);
        let xt = xt.ok_or_else(|| vm.fail(throw::WRONG_TYPE, "the task needs TINIT before RUN"))?;
    }
    /// Internal: lets go of the tasks whose ram lies from this address up.
    "(drop-tasks)" (addr --) {
        let Tasks { all, current, operator, .. } = vm.state();
        all.retain(|up, _| *up < addr || up == current || up == operator);
    }
    /// Internal: says why a task has ended, unless the code is 0.
    "(task-ended)" (table code --) { report_end(vm, table, code as i32); }
    /// Internal: makes a string the input buffer, in place of the current one.
    "(set-source)" (addr u --) {
        vm.memory.bytes(addr, u)?;
        vm.input.current.buffer = (addr, u);
        vm.memory.set_sys(Sys::ToIn, 0);
    }
    /// Internal: interprets a name and gives 0, or gives the token that it would run.
    "(interpret-name)" reenters "( ... addr u -- ... xt | ... 0 )" { interpret_name(vm) }
};
