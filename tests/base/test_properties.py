from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

from explorer.base.properties import cached_property


def test_two_instances_compute_a_property_at_once():
    both_inside = Barrier(2, timeout=5)

    class Slow:
        @cached_property
        def place(self):
            return both_inside.wait()

    instances = Slow(), Slow()
    with ThreadPoolExecutor(2) as pool:
        places = list(pool.map(lambda x: x.place, instances))
    assert [x.place for x in instances] == places
