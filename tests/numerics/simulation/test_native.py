import numpy as np
import pytest

from designer.numerics.simulation import machine as op
from designer.numerics.simulation import native, x86
from designer.numerics.simulation.lanes import WIDTH

AWKWARD = [0.0, -0.0, 1.0, -1.0, 2.0, 0.5, np.inf, -np.inf, np.nan, 5e-324, 1e308]
LASTING, TEMPORARIES, COLUMNS = 24, 30, 3
needs_machine_code = pytest.mark.skipif(not len(x86.room_for(1, 1).text), reason="machine code cannot run here")


def numbers(dice, shape):
    return np.where(dice.random(shape) < 0.3, dice.choice(AWKWARD, shape), dice.normal(size=shape))


def program(dice, operations):
    """More values are alive than the processor has registers, and results overwrite their own inputs."""
    rows, written = [], list(range(LASTING))
    for operation in operations:
        inputs = dice.choice(written, 3)
        result = dice.choice([dice.integers(LASTING + TEMPORARIES), *inputs[: op.INPUTS[operation]]])
        rows.append([operation, *(WIDTH * np.array([result, *inputs]))])
        written.append(result)
    constants = numbers(dice, (len(rows), 2))
    reads_table = np.isin(operations, [op.SOURCE, op.SINE])
    constants[reads_table, op.K] = dice.integers(2, size=reads_table.sum())
    span = op.Span(0, 0, len(rows))
    return op.Code(np.array(rows, np.int32), constants, np.zeros(0), span, LASTING, np.zeros((0, 5), np.int64))


def compare(dice, operations, lanes=WIDTH):
    code, table, spare = program(dice, operations), numbers(dice, (2, COLUMNS)), LASTING + TEMPORARIES
    plain, fast = (op.new_registers(spare + native.SPARE_REGISTERS) for _ in range(2))
    plain[:] = numbers(dice, len(plain))
    fast[: LASTING * WIDTH] = plain[: LASTING * WIDTH]
    op.execute(code, code.span, plain, 0, table, op.NO_TRACE, 0, 0)
    room = native.room_for(np.array(operations), spare)
    count = native.translate(code, len(operations), spare, lanes, room)
    assert op.NATIVE in code.instructions[:count, op.OPERATION]
    op.execute(code, op.Span(0, 0, count), fast, 0, table, op.NO_TRACE, 0, 0)
    plain, fast = (each[: LASTING * WIDTH].reshape(-1, WIDTH)[:, :lanes] for each in (plain, fast))
    np.testing.assert_array_equal(fast, plain)
    np.testing.assert_array_equal(np.signbit(fast[plain == 0]), np.signbit(plain[plain == 0]))


@needs_machine_code
@pytest.mark.parametrize("operation", sorted(native._RECIPES))
def test_each_recipe_gives_the_interpreters_bits(operation):
    for seed in range(40):
        compare(np.random.default_rng([seed, operation]), [operation] * 6)


@needs_machine_code
def test_random_programs_with_interpreted_instructions_between_their_pieces():
    for seed in range(300):
        dice = np.random.default_rng(seed)
        # Few steps that spread a NaN, or the longer programs would end with nothing else.
        choices = [*native._RECIPES, op.SINE, *[op.SOURCE, op.SELECT, op.LESS, op.LARGER] * 2]
        compare(dice, [op.COPY] * 4 + dice.choice(choices, dice.integers(200)).tolist(), 1 + seed % WIDTH)


def test_where_the_system_forbids_machine_code_the_program_is_left_as_it_is(monkeypatch):
    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr(x86.mmap, "mmap", refuse)
    code = program(np.random.default_rng(0), [op.BLEND] * 10)
    assert native.translate(code, 10, LASTING + TEMPORARIES, WIDTH, native.room_for(np.full(10, op.BLEND), 60)) == 10
    assert (code.instructions[:, op.OPERATION] == op.BLEND).all()
