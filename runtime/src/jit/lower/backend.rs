//! Drives the passes and Cranelift. It reads nothing of the machine, so any thread may run it.

use super::{Lowering, Stubs, Target, Way, native_signature};
use crate::jit::ir::{Flow, Function, Position, Site};
use crate::jit::native::{MachineCode, Pages};
use crate::jit::passes;
use cranelift_codegen::Context;
use cranelift_codegen::ir::{self as clif, InstBuilder};
use cranelift_codegen::isa::{CallConv, OwnedTargetIsa};
use cranelift_codegen::settings::{self, Configurable};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{FuncId, Linkage, Module, default_libcall_names};
use std::sync::Arc;
use std::time::{Duration, Instant};
use target_lexicon::{Architecture, HOST};

const ARENA: &str = "arena";

/// Says why nothing can be compiled for this host, if that is so. The stubs need a calling
/// convention with seven result registers, and `Pages` a coherent instruction cache.
pub fn host_support() -> Result<(), String> {
    match HOST.architecture {
        Architecture::X86_64 => Ok(()),
        other => Err(format!("hotforth generates code for x86-64, and this is {other}")),
    }
}

pub struct Job {
    pub function: Function,
    pub target: Target,
    /// The passes to leave out, as `passes::optimise` takes them.
    pub skipped: u32,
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

pub struct Compiled {
    pub code: MachineCode,
    pub stubs: Arc<Stubs>,
    pub outlets: Vec<Outlet>,
    pub positions: Vec<Position>,
    /// The offset at which each stretch of the code starts, and its position.
    pub spans: Vec<(u32, u32)>,
    pub time: Duration,
    pub dump: Option<String>,
}

pub struct Backend {
    isa: OwnedTargetIsa,
    context: Context,
    builder_context: FunctionBuilderContext,
    stubs: Option<Arc<Stubs>>,
    modules: usize,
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
            stubs: None,
            modules: 0,
        })
    }

    pub(super) fn host_convention(&self) -> CallConv {
        self.isa.default_call_conv()
    }

    pub fn compile(
        &mut self,
        Job { mut function, target, skipped, dump }: Job,
    ) -> Result<Compiled, String> {
        let start = Instant::now();
        let stubs = match self.stubs.clone() {
            Some(stubs) => stubs,
            None => Arc::new(self.make_stubs(target.base)?),
        };
        self.stubs = Some(stubs.clone());
        passes::optimise(&mut function, skipped);
        let (mut module, id) = self.begin(native_signature(function.signature), target.base)?;
        let arena = module
            .declare_data(ARENA, Linkage::Import, true, false)
            .map_err(|error| error.to_string())?;
        let mut lowering = Lowering {
            function: &function,
            flow: Flow::of(&function),
            target,
            stubs: &stubs,
            itself: module.declare_func_in_func(id, &mut self.context.func),
            arena: module.declare_data_in_func(arena, &mut self.context.func),
            builder: FunctionBuilder::new(&mut self.context.func, &mut self.builder_context),
            blocks: Vec::with_capacity(function.blocks.len()),
            block: 0,
            values: vec![None; function.nodes.len()],
            widened: Default::default(),
            needed_as_cell: vec![false; function.nodes.len()],
            base: None,
            signatures: Default::default(),
            helper_signature: None,
            exits: Vec::new(),
        };
        let ways = lowering.run();
        lowering.builder.seal_all_blocks();
        lowering.builder.finalize(self.isa.frontend_config());
        let code = self.finish(module, id)?;
        let spans =
            self.context.compiled_code().map_or(&[][..], |code| code.buffer.get_srclocs_sorted());
        let spans = spans
            .iter()
            .filter(|span| !span.loc.is_default())
            .map(|span| (span.start, span.loc.bits()))
            .collect();
        let outlet = |way| match way {
            Way::Exit(exit) => {
                let exit = &function.exits[exit as usize];
                Outlet::Site(
                    exit.site.clone(),
                    exit.values.iter().map(|&value| function.as_constant(value)).collect(),
                )
            }
            Way::BadAccess(position) => Outlet::BadAccess(position),
        };
        let (outlets, dump) = (
            ways.into_iter().map(outlet).collect(),
            dump.then(|| format!("{function}code: {:02x?}", code.bytes())),
        );
        Ok(Compiled {
            code,
            stubs,
            outlets,
            positions: function.positions,
            spans,
            time: start.elapsed(),
            dump,
        })
    }

    /// A module holds one function, so that each can be freed by itself.
    fn begin(
        &mut self,
        signature: clif::Signature,
        base: usize,
    ) -> Result<(JITModule, FuncId), String> {
        let mut builder = JITBuilder::with_isa(self.isa.clone(), default_libcall_names());
        builder.symbol(ARENA, base as *const u8);
        self.modules += 1;
        builder.memory_provider(Box::new(Pages::new(self.modules)));
        let mut module = JITModule::new(builder);
        let id =
            module.declare_anonymous_function(&signature).map_err(|error| error.to_string())?;
        self.context.clear();
        self.context.func.signature = signature;
        Ok((module, id))
    }

    fn finish(&mut self, mut module: JITModule, id: FuncId) -> Result<MachineCode, String> {
        module.define_function(id, &mut self.context).map_err(|error| format!("{error:?}"))?;
        module.finalize_definitions().map_err(|error| error.to_string())?;
        let size = self.context.compiled_code().map_or(0, |code| code.code_buffer().len());
        Ok(MachineCode::new(module, id, size))
    }

    /// Makes a function of one block. `body` gets the parameters and gives the results.
    pub(super) fn make_stub(
        &mut self,
        signature: clif::Signature,
        body: impl FnOnce(&mut FunctionBuilder, &[clif::Value]) -> Vec<clif::Value>,
    ) -> Result<MachineCode, String> {
        let (module, id) = self.begin(signature, 0)?;
        let mut builder = FunctionBuilder::new(&mut self.context.func, &mut self.builder_context);
        let block = builder.create_block();
        builder.append_block_params_for_function_params(block);
        builder.switch_to_block(block);
        let params = builder.block_params(block).to_vec();
        let results = body(&mut builder, &params);
        builder.ins().return_(&results);
        builder.seal_all_blocks();
        builder.finalize(self.isa.frontend_config());
        self.finish(module, id)
    }
}
