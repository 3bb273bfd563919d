//! Drives the passes and Cranelift. It reads nothing of the machine, so any thread may run it.

use super::{CELLS_SHIFT, Lowering, Target, Way, native_signature};
use crate::jit::ir::{Flow, Function, Position, Signature, Site};
use crate::jit::native::{CodeSpace, MachineCode, Scratch, Stubs};
use crate::jit::pack::{self, Packing, Passing};
use crate::jit::passes;
use cranelift_codegen::Context;
use cranelift_codegen::isa::OwnedTargetIsa;
use cranelift_codegen::settings::{self, Configurable};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{Module, default_libcall_names};
use std::sync::Arc;
use std::time::{Duration, Instant};
use target_lexicon::{Architecture, HOST};

/// Says why nothing can be compiled for this host, if that is so. The stubs and the drafts are
/// x86-64's, and `CodeSpace` needs a coherent instruction cache.
pub fn host_support() -> Result<(), String> {
    match HOST.architecture {
        Architecture::X86_64 => Ok(()),
        other => Err(format!("hotforth generates code for x86-64, and this is {other}")),
    }
}

/// Which improvements are made.
#[derive(Clone, Copy)]
pub struct Choices {
    /// The passes to leave out, as `passes::optimise` takes them.
    pub skipped: u32,
    pub saves: bool,
    pub packing: Packing,
}

pub struct Job {
    pub function: Function,
    pub target: Target,
    pub stubs: Arc<Stubs>,
    pub choices: Choices,
    /// Keep the optimised function as text.
    pub dump: bool,
}

/// A way out of finished code.
pub enum Outlet {
    /// With each of the site's values that is constant; the code stores the others.
    Site(Site, Vec<Option<u64>>),
    /// A refused access at this position.
    BadAccess(u32),
}

impl Outlet {
    pub fn of(function: &Function, exit: u32) -> Self {
        let exit = &function.exits[exit as usize];
        let constants = exit.values.iter().map(|&value| function.as_constant(value)).collect();
        Outlet::Site(exit.site.clone(), constants)
    }
}

/// The return address and the frame pointer.
pub const FRAME_LINK: u32 = 16;

pub struct Compiled {
    pub code: MachineCode,
    pub outlets: Vec<Outlet>,
    pub positions: Vec<Position>,
    /// The offset at which each stretch of the code starts, and its position.
    pub spans: Vec<(u32, u32)>,
    /// The bytes of the host's stack that a call of it takes.
    pub frame_size: u32,
    pub is_draft: bool,
    pub time: Duration,
    pub dump: Option<String>,
}

pub struct Backend {
    isa: OwnedTargetIsa,
    context: Context,
    builder_context: FunctionBuilderContext,
    space: CodeSpace,
}

impl Backend {
    /// With `verify`, Cranelift checks what it is given, which takes half as long again.
    pub fn new(verify: bool) -> Result<Self, String> {
        let mut flags = settings::builder();
        let verify = if verify { "true" } else { "false" };
        for (name, value) in [
            ("opt_level", "none"),
            ("enable_verifier", verify),
            ("preserve_frame_pointers", "true"),
            ("enable_pinned_reg", "true"),
            ("machine_code_cfg_info", "true"),
            ("unwind_info", "false"),
        ] {
            flags.set(name, value).map_err(|error| error.to_string())?;
        }
        let isa = cranelift_native::builder()?
            .finish(settings::Flags::new(flags))
            .map_err(|error| error.to_string())?;
        Ok(Self {
            isa,
            context: Context::new(),
            builder_context: FunctionBuilderContext::new(),
            space: CodeSpace::default(),
        })
    }

    pub fn compile(
        &mut self,
        Job { mut function, target, stubs, choices, dump }: Job,
    ) -> Result<Compiled, String> {
        let start = Instant::now();
        passes::optimise(&mut function, choices.skipped);
        // A module holds one function, so that each can be freed by itself.
        let (mut builder, scratch) =
            (JITBuilder::with_isa(self.isa.clone(), default_libcall_names()), Scratch::default());
        builder.memory_provider(Box::new(scratch.clone()));
        let mut module = JITModule::new(builder);
        self.context.clear();
        self.context.func.signature = native_signature(function.signature);
        let id = module
            .declare_anonymous_function(&self.context.func.signature)
            .map_err(|error| error.to_string())?;
        let mut lowering = Lowering {
            function: &function,
            flow: Flow::of(&function),
            target,
            stubs: &stubs,
            itself: module.declare_func_in_func(id, &mut self.context.func),
            builder: FunctionBuilder::new(&mut self.context.func, &mut self.builder_context),
            blocks: Vec::with_capacity(function.blocks.len()),
            block: 0,
            values: vec![None; function.nodes.len()],
            widened: Default::default(),
            wide_params: Default::default(),
            needed_as_cell: Vec::new(),
            base: None,
            signatures: Default::default(),
            rust_signatures: [None; 2],
            saves: Default::default(),
            exits: Vec::new(),
        };
        let ways = lowering.run(choices.saves);
        lowering.builder.seal_all_blocks();
        lowering.builder.finalize(self.isa.frontend_config());
        module.define_function(id, &mut self.context).map_err(|error| format!("{error:?}"))?;
        module.finalize_definitions().map_err(|error| error.to_string())?;
        let (code, spans) = self.place(&scratch.bytes(), function.signature, choices.packing)?;
        let layout = self.context.compiled_code().and_then(|code| code.buffer.frame_layout());
        let frame_size = FRAME_LINK + layout.map_or(0, |layout| layout.frame_to_fp_offset);
        let outlet = |way| match way {
            Way::Exit(exit) => Outlet::of(&function, exit),
            Way::BadAccess(position) => Outlet::BadAccess(position),
        };
        let (outlets, dump) = (
            ways.into_iter().map(outlet).collect(),
            dump.then(|| format!("{function}code: {:02x?}", code.bytes())),
        );
        Ok(Compiled {
            code,
            outlets,
            frame_size,
            is_draft: false,
            positions: function.positions,
            spans,
            time: start.elapsed(),
            dump,
        })
    }

    /// Makes the function that has just been linked executable, and gives its spans too.
    fn place(
        &mut self,
        linked: &[u8],
        signature: Signature,
        packing: Packing,
    ) -> Result<(MachineCode, Vec<(u32, u32)>), String> {
        let compiled = self.context.compiled_code().ok_or("Cranelift has made no code")?;
        let spans =
            compiled.buffer.get_srclocs_sorted().iter().filter(|span| !span.loc.is_default());
        let calls = spans.clone().filter_map(|span| {
            let cells = (span.loc.bits() >> CELLS_SHIFT).checked_sub(1)?;
            Some((span.start..span.end, cells as u8))
        });
        let passing = Passing { calls: calls.collect(), results: signature.gives[0] };
        let packed = pack::pack(linked, &compiled.bb_starts, &passing, packing);
        let spans = spans.map(|span| (span.start, span.loc.bits() % (1 << CELLS_SHIFT)));
        let spans: Vec<_> = spans.collect();
        let spans = packed.as_ref().map(|packed| packed.spans(&spans)).unwrap_or(spans);
        let code = self.space.add(packed.as_ref().map_or(linked, |packed| &packed.bytes));
        Ok((code.map_err(|error| error.to_string())?, spans))
    }
}
