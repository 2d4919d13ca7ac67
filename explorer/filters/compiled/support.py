"""The LLVM functions that every kernel calls: to read and write arrays, and to call NumPy."""

from collections.abc import Mapping

from explorer.filters.compiled.lanes import NUMBERS, WIDTH


def _mover(name: str, bodies: Mapping[str, str]) -> str:
    """Moves a row's entries between an array and the stack, in the quickest of three loops.

    ``dense`` is for a full block of adjacent members, and ``single`` for one value in all lanes.
    In ``apart`` the last member stands in for any that a block lacks. A name with $ is local to
    its loop.
    """
    offsets = "".join(
        f"%lane{i} = call i64 @llvm.smin.i64(i64 {i}, i64 %last)\n"
        f"%offset{i} = mul i64 %lane{i}, %by_member\n"
        for i in range(WIDTH)
    )
    loops = "".join(
        f"""{kind}:
$i = phi i64 [0, %{"start" if kind == "single" else "choice"}], [$next, %{kind}]
$skip = mul i64 $i, %by_entry
$array = getelementptr i8, ptr %first, i64 $skip
$stack = getelementptr {NUMBERS}, ptr %memory, i64 $i
{body}
$next = add i64 $i, 1
$more = icmp slt i64 $next, %size
br i1 $more, label %{kind}, label %end
""".replace("$", f"%{kind}.")
        for kind, body in bodies.items()
    )
    return f"""
define internal void @{name}(
ptr %fields, ptr %memory, i64 %size, i64 %row, i64 %member, i64 %used) noinline nounwind {{
start:
%all = load {{ptr, i64, i64, i64}}, ptr %fields
%address = extractvalue {{ptr, i64, i64, i64}} %all, 0
%by_row = extractvalue {{ptr, i64, i64, i64}} %all, 1
%by_entry = extractvalue {{ptr, i64, i64, i64}} %all, 2
%by_member = extractvalue {{ptr, i64, i64, i64}} %all, 3
%down = mul i64 %row, %by_row
%across = mul i64 %member, %by_member
%bytes = add i64 %down, %across
%first = getelementptr i8, ptr %address, i64 %bytes
%shared = icmp eq i64 %by_member, 0
br i1 %shared, label %single, label %choice
choice:
%last = sub i64 %used, 1
{offsets}%adjacent = icmp eq i64 %by_member, 8
%full = icmp eq i64 %used, {WIDTH}
%both = and i1 %adjacent, %full
br i1 %both, label %dense, label %apart
{loops}end:
ret void
}}"""


def _by_lane(lines: str) -> str:
    address = "$array{i} = getelementptr i8, ptr $array, i64 %offset{i}\n"
    return "".join((address + lines).format(i=i, before=i - 1) for i in range(WIDTH))


# Each entry of each row is a stream of its own: too many for the processor to foresee.
_AHEAD = """$ahead = getelementptr i8, ptr $array, i64 128
call void @llvm.prefetch.p0(ptr $ahead, i32 0, i32 2, i32 1)
"""
_GATHER = {
    "dense": f"{_AHEAD}$x = load {NUMBERS}, ptr $array, align 8\nstore {NUMBERS} $x, ptr $stack",
    "single": f"""$x = load <1 x double>, ptr $array
$all = shufflevector <1 x double> $x, <1 x double> poison, <{WIDTH} x i32> zeroinitializer
store {NUMBERS} $all, ptr $stack""",
    "apart": f"$all-1 = freeze {NUMBERS} poison\n"
    + _by_lane(
        "$x{i} = load double, ptr $array{i}\n"
        f"$all{{i}} = insertelement {NUMBERS} $all{{before}}, double $x{{i}}, i64 {{i}}\n"
    )
    + f"store {NUMBERS} $all{WIDTH - 1}, ptr $stack",
}
_SCATTER = {
    "dense": f"{_AHEAD}$x = load {NUMBERS}, ptr $stack\nstore {NUMBERS} $x, ptr $array, align 8",
    "single": "$x = load double, ptr $stack\nstore double $x, ptr $array",
    "apart": _by_lane(
        "$stack{i} = getelementptr double, ptr $stack, i64 {i}\n"
        "$x{i} = load double, ptr $stack{i}\nstore double $x{i}, ptr $array{i}\n"
    ),
}
# A ufunc's loop takes its operands' addresses, their length, their strides and data of its own.
_UFUNC = f"""
@length = private constant i64 {WIDTH}
@strides = private constant [3 x i64] [i64 8, i64 8, i64 8]
define internal void @ufunc(ptr %entry, ptr %memory) noinline nounwind {{
%operands = alloca <3 x ptr>
%addresses = getelementptr {NUMBERS}, ptr %memory, <3 x i64> <i64 0, i64 1, i64 2>
store <3 x ptr> %addresses, ptr %operands
%both = load {{ptr, ptr}}, ptr %entry
%loop = extractvalue {{ptr, ptr}} %both, 0
%data = extractvalue {{ptr, ptr}} %both, 1
call void %loop(ptr %operands, ptr @length, ptr @strides, ptr %data)
ret void
}}"""
SUPPORT = "\n".join([_mover("gather", _GATHER), _mover("scatter", _SCATTER), _UFUNC])
