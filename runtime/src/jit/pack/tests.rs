use super::{Packed, Packing, Passing};
use crate::memory::CACHE_LINE;
use dynasmrt::{DynasmApi, DynasmLabelApi, VecAssembler, dynasm, x64::X64Relocation};
use iced_x86::{Decoder, DecoderOptions, Instruction, Mnemonic};

/// Like Cranelift, dynasm gives every jump a long offset.
macro_rules! assemble {
    ($($text:tt)*) => {{
        let mut code = VecAssembler::<X64Relocation>::new(0);
        dynasm!(code ; .arch x64 $($text)*);
        code.finalize().unwrap()
    }};
}

/// With every register that can be a result taken to be one.
fn pack(code: &[u8], block_starts: &[u32]) -> Option<Packed> {
    super::pack(code, block_starts, &Passing { calls: Vec::new(), results: 6 }, Packing::Tight)
}

fn all(bytes: &[u8], mnemonic: Mnemonic) -> Vec<Instruction> {
    let decoded = Decoder::new(64, bytes, DecoderOptions::NONE).into_iter();
    decoded.filter(|it| it.mnemonic() == mnemonic).collect()
}

/// Where the first instruction from a former offset on is now.
fn moved(packed: &Packed, offset: u32) -> u32 {
    packed.spans(&[(offset, 0)])[0].0
}

/// That many instructions of one byte.
fn filler(size: usize) -> Vec<u8> {
    vec![0x99; size]
}

#[test]
fn a_jump_is_short_exactly_if_that_reaches() {
    for gap in 120..135 {
        let code = assemble!(; je >far ; .bytes filler(gap) ; far: ; ret);
        let bytes = pack(&code, &[]).unwrap().bytes;
        let jump = all(&bytes, Mnemonic::Je)[0];
        assert_eq!(jump.near_branch_target(), all(&bytes, Mnemonic::Ret)[0].ip());
        assert_eq!(jump.len(), if gap < 128 { 2 } else { 6 });
    }
}

#[test]
fn a_loop_takes_as_few_lines_as_it_can() {
    for before in 0..2 * CACHE_LINE {
        for body in [0, 20, 59, 60, 123, 124, 200] {
            let code = assemble!(
                ; .bytes filler(before)
                ; round: ; add ecx, DWORD -1 ; .bytes filler(body) ; jne <round
                ; ret
            );
            let packed = pack(&code, &[]).unwrap();
            let [add, jump] = [Mnemonic::Add, Mnemonic::Jne].map(|it| all(&packed.bytes, it)[0]);
            assert_eq!((add.len(), add.immediate(1) as i32), (3, -1));
            assert_eq!(jump.near_branch_target(), add.ip());
            assert_eq!(u64::from(moved(&packed, before as u32)), add.ip());
            let (start, end) = (add.ip() as usize, jump.next_ip() as usize);
            let lines = end.div_ceil(CACHE_LINE) - start / CACHE_LINE;
            assert_eq!(lines, (end - start).div_ceil(CACHE_LINE), "{body} bytes at {before}");
        }
    }
}

#[test]
fn the_way_back_from_cold_code_is_not_padded() {
    let code = assemble!(
        ; .bytes filler(CACHE_LINE - 8)
        ; je >cold ; back: ; .bytes filler(8) ; ret
        ; cold: ; cdq ; jmp <back
    );
    assert_eq!(all(&pack(&code, &[]).unwrap().bytes, Mnemonic::Nop), []);
}

#[test]
fn a_side_path_ends_with_a_copy_of_its_loops_tail_unless_that_may_fault() {
    for (step, copies) in [(assemble!(; add ecx, edx), 2), (assemble!(; add ecx, [rdx]), 1)] {
        let code = assemble!(
            ; round: ; cdq ; js >side
            ; tail: ; .bytes step ; jne <round
            ; ret
            ; side: ; cdq ; jmp <tail
        );
        let packed = pack(&code, &[]).unwrap();
        let [adds, backs, onwards, returns] =
            [Mnemonic::Add, Mnemonic::Jne, Mnemonic::Jmp, Mnemonic::Ret]
                .map(|it| all(&packed.bytes, it));
        assert_eq!((adds.len(), backs.len()), (copies, copies));
        assert!(backs.iter().all(|back| back.near_branch_target() == 0));
        assert_eq!(
            onwards[0].near_branch_target(),
            if copies == 2 { returns[0] } else { adds[0] }.ip()
        );
        assert_eq!(u64::from(moved(&packed, 7)), adds[0].ip());
    }
}

#[test]
fn a_loop_that_tests_first_ends_with_a_copy_of_that_test_unless_it_calls() {
    let loop_round = |head: &[u8]| {
        let code = assemble!(
            ; round: ; .bytes head ; je >done
            ; cdq ; jmp <round
            ; done: ; ret
        );
        pack(&code, &[]).unwrap()
    };
    let packed = loop_round(&assemble!(; add ecx, [rdx]));
    let [adds, backs, bodies, jumps] = [Mnemonic::Add, Mnemonic::Jne, Mnemonic::Cdq, Mnemonic::Jmp]
        .map(|it| all(&packed.bytes, it));
    assert_eq!((adds.len(), backs[0].near_branch_target(), jumps.len()), (2, bodies[0].ip(), 0));
    // A fault in the copy is put down to the original's place.
    assert_eq!(packed.spans(&[(0, 7), (2, 8)])[2], (adds[1].ip() as u32, 7));
    assert_eq!(all(&loop_round(&assemble!(; call rax)).bytes, Mnemonic::Jmp).len(), 1);
}

#[test]
fn tables_calls_and_constants_are_followed() {
    const CONSTANT: [u8; 16] = *b"sixteen of these";
    let code = assemble!(
        ; start: ; je >first ; call <start ; lea rax, [>table] ; jmp rax
        ; table: ; .bytes [8, 0, 0, 0, 14, 0, 0, 0]
        ; first: ; jne <start
        ; second: ; andpd xmm0, [>constant] ; ret
        ; .align 16, 0 ; constant: ; .bytes CONSTANT
    );
    let (table, first, second) = (20, 28, 34);
    let packed = pack(&code, &[0, first, second]).unwrap();
    let [table, first, second] = [table, first, second].map(|it| moved(&packed, it) as usize);
    let (before, after) = (&packed.bytes[..table], &packed.bytes[second..]);
    assert_eq!(all(before, Mnemonic::Call)[0].near_branch_target(), 0);
    assert_eq!(all(before, Mnemonic::Lea)[0].ip_rel_memory_address() as usize, table);
    assert_eq!(packed.bytes[table..first], [8, 0, 0, 0, 10, 0, 0, 0]);
    let constant = second + all(after, Mnemonic::Andpd)[0].ip_rel_memory_address() as usize;
    assert_eq!((constant % 16, &packed.bytes[constant..]), (0, &CONSTANT[..]));
}

#[test]
fn what_is_not_understood_is_left_alone() {
    let into_an_instruction = [0xE9, 1, 0, 0, 0, 0xB8, 0xC3, 0, 0, 0, 0xC3];
    let table_without_end = assemble!(; lea rax, [>table] ; jmp rax ; table: ; .bytes [1; 4]);
    for code in [&into_an_instruction[..], &table_without_end, &[0xEB, 0xFE], &[0x99], &[0x06]] {
        assert!(pack(code, &[0]).is_none(), "{code:02x?}");
    }
}

/// Compares what two pieces of code are packed into. Each call takes one cell, and a return gives one.
#[track_caller]
fn assert_becomes(code: Vec<u8>, expected: Vec<u8>) {
    let passing = Passing { calls: vec![(0..u32::MAX, 1)], results: 1 };
    let text = |bytes: &[u8]| -> Vec<String> {
        Decoder::new(64, bytes, DecoderOptions::NONE).into_iter().map(|it| it.to_string()).collect()
    };
    assert_eq!(
        text(&super::pack(&code, &[], &passing, Packing::Tight).unwrap().bytes),
        text(&expected)
    );
}

#[test]
fn an_address_is_made_from_the_originals_of_its_registers() {
    assert_becomes(
        assemble!(; add edi, 1 ; mov rdx, r15 ; mov esi, edi ; mov ecx, [rdx + rsi * 4 + 8] ; ret),
        assemble!(; add edi, 1 ; mov ecx, [r15 + rdi * 4 + 8] ; ret),
    );
}

#[test]
fn a_copy_stays_if_it_clears_the_upper_half_or_outlives_its_original() {
    for code in [
        assemble!(; mov esi, edi ; mov ecx, [r15 + rsi] ; ret),
        assemble!(; add rdi, 1 ; mov edi, edi ; mov ecx, [r15 + rdi] ; ret),
        assemble!(; mov rsi, rdi ; add rdi, [rax] ; mov ecx, [rsi + rdi] ; ret),
        assemble!(; mov rbx, rsi ; call rax ; mov ecx, [rbx] ; pop rbx ; ret),
    ] {
        assert_becomes(code.clone(), code);
    }
}

#[test]
fn only_the_cells_that_a_call_or_a_return_passes_are_kept() {
    assert_becomes(
        assemble!(; mov edi, 1 ; mov esi, 2 ; call rax ; mov ecx, 3 ; mov edx, 4 ; ret),
        assemble!(; mov edi, 1 ; call rax ; mov ecx, 3 ; ret),
    );
}

#[test]
fn what_holds_on_one_path_only_is_not_relied_on() {
    assert_becomes(
        assemble!(; je >join ; mov rdx, r15 ; join: ; mov ecx, [rdx] ; ret),
        assemble!(; je BYTE >join ; mov rdx, r15 ; join: ; mov ecx, [rdx] ; ret),
    );
    assert_becomes(
        assemble!(; mov rdx, r15 ; round: ; add rdx, [rdx] ; jne <round ; ret),
        assemble!(; mov rdx, r15 ; round: ; add rdx, [rdx] ; jne BYTE <round ; ret),
    );
}

#[test]
fn a_comparison_takes_in_a_load_that_cannot_fault_and_has_no_other_use() {
    assert_becomes(
        assemble!(; mov rsi, rsp ; mov rdx, [r15 - 8] ; cmp rsi, rdx ; setb cl ; ret),
        assemble!(; cmp rsp, [r15 - 8] ; setb cl ; ret),
    );
    assert_becomes(
        assemble!(; mov edx, [r15 + 8] ; cmp edx, esi ; setb cl ; ret),
        assemble!(; cmp [r15 + 8], esi ; setb cl ; ret),
    );
    for code in [
        assemble!(; mov edx, [r15 + rdi] ; cmp edx, esi ; setb cl ; ret),
        assemble!(; mov ecx, [r15 + 8] ; cmp ecx, esi ; setb al ; ret),
    ] {
        assert_becomes(code.clone(), code);
    }
}

#[test]
fn a_jump_round_a_jump_becomes_its_opposite() {
    assert_becomes(
        assemble!(; round: ; cdq ; jb >out ; mov rsi, rsi ; jmp <round ; out: ; ret),
        assemble!(; round: ; cdq ; jae BYTE <round ; ret),
    );
}

fn padded(code: &[u8]) -> Vec<Instruction> {
    let passing = Passing { calls: Vec::new(), results: 6 };
    let bytes = super::pack(code, &[], &passing, Packing::Padded).unwrap().bytes;
    Decoder::new(64, &bytes, DecoderOptions::NONE).into_iter().collect()
}

#[test]
fn padding_keeps_each_branch_and_its_comparison_within_a_window() {
    for before in 0..2 * CACHE_LINE {
        let code = assemble!(
            ; .bytes filler(before)
            ; round: ; add edx, esi ; lea ecx, [rdx + rcx] ; cmp ecx, edi ; jb <round
            ; call rax ; test ecx, ecx ; js >side ; ret
            ; side: ; .bytes filler(20) ; call <round ; jmp rax
        );
        let mut code = padded(&code);
        code.retain(|it| !matches!(it.mnemonic(), Mnemonic::Nop | Mnemonic::Cdq));
        let [add, _, compare, back, call, test, onwards, ret, recursion, jump] = code[..] else {
            panic!("{} instructions at {before}", code.len());
        };
        let alone = [call, ret, recursion, jump].map(|it| (it, it));
        for (first, last) in [(compare, back), (test, onwards)].into_iter().chain(alone) {
            assert_eq!(first.ip() / 32, last.next_ip() / 32, "{last} at {before}");
        }
        assert_eq!([back, recursion].map(|it| it.near_branch_target()), [add.ip(); 2]);
        assert_eq!(onwards.near_branch_target() + 20, recursion.ip());
    }
}

#[test]
fn padding_takes_no_instruction_where_prefixes_will_do() {
    let code = padded(&assemble!(; .bytes filler(29) ; add ecx, edx ; ret));
    assert_eq!((code.len(), code[30].ip()), (31, 32));
}

#[test]
fn padding_before_a_long_branch_is_one_instruction() {
    let code = padded(&assemble!(
        ; .bytes filler(17) ; call rax ; cmp ecx, [r15 + 0x1000] ; jne >far
        ; .bytes filler(200) ; far: ; ret
    ));
    assert_eq!((code[18].mnemonic(), code[18].len(), code[19].ip()), (Mnemonic::Nop, 13, 32));
}
