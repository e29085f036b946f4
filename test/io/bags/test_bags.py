"""Every kind of bag gives the same messages, and a damaged one gives those that are left."""

import contextlib
import shutil
import sqlite3
import struct
import zipfile

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lipdf_localization.errors import InputError
from lipdf_localization.io.bags import SCAN, TF, Bag
from lipdf_localization.io.bags.salvage import MCAP, ROS1, SQLITE, Salvage, zstd
from lipdf_localization.io.playback import read_scans
from lipdf_localization.mcl.feed.messages import read_stamp
from support import bags
from support.data import shared

SCANS = 300
KINDS = [
    ('mcap', None),
    ('mcap', 'STORAGE'),
    ('mcap', 'FILE'),
    ('mcap', 'MESSAGE'),
    ('sqlite3', None),
    ('sqlite3', 'FILE'),
    ('sqlite3', 'MESSAGE'),
    ('ros1', None),
    ('ros1', 'LZ4'),
    ('ros1', 'BZ2'),
]


def storage_file(path):
    return next(f for f in path.iterdir() if f.suffix != '.yaml') if path.is_dir() else path


def scan_stamps(path):
    with Bag(path) as bag:
        return [read_stamp(message.content.header) for message in bag.messages(['/scan'])]


@pytest.fixture(scope='module')
def written(tmp_path_factory):
    entries = bags.drive(SCANS)
    return {
        kind: bags.write_bag(tmp_path_factory.mktemp('bags') / 'run', entries, *kind)
        for kind in KINDS
    }


@pytest.mark.parametrize('kind', KINDS, ids=str)
def test_folder_and_bare_file_give_every_scan(written, kind, caplog):
    for path in (written[kind], storage_file(written[kind])):
        assert scan_stamps(path) == pytest.approx(bags.stamps(SCANS), abs=1e-6)
    assert not caplog.text


@pytest.mark.parametrize('kind', [kind for kind in KINDS if kind[1] != 'FILE'], ids=str)
def test_reading_without_the_index_finds_all_and_no_damage(written, kind):
    magic = {'mcap': MCAP, 'sqlite3': SQLITE, 'ros1': ROS1}[kind[0]]
    salvage = Salvage(storage_file(written[kind]), magic)
    assert sum(record[:2] == ('/scan', SCAN) for record in salvage) == SCANS
    assert not salvage.damaged


@pytest.mark.parametrize('kind', KINDS[:-1], ids=str)
def test_a_truncated_bag_is_read_as_far_as_it_goes(written, kind, tmp_path, caplog):
    source = storage_file(written[kind])
    data = source.read_bytes()
    (tmp_path / source.name).write_bytes(data[: len(data) * 3 // 4])
    found = scan_stamps(tmp_path / source.name)
    assert SCANS / 3 < len(found) < SCANS
    assert found[:-3] == pytest.approx(bags.stamps(len(found) - 3), abs=1e-6)
    assert caplog.text.count('is truncated') == 1


@pytest.mark.parametrize(
    'name',
    ['logs/csail/bag', 'bags/olin_mac/bag', 'bags/birmingham_stage/run.bag'],
)
def test_half_of_a_real_bag_gives_about_half_of_its_scans(name, tmp_path):
    source = storage_file(shared(name))
    (tmp_path / source.name).write_bytes(source.read_bytes()[: source.stat().st_size // 2])
    whole, half = ([scan.stamp for scan, _ in read_scans(p)] for p in (source, tmp_path))
    assert 0.3 < len(half) / len(whole) < 0.6
    assert half == whole[: len(half)]


def test_a_damaged_chunk_costs_only_its_own_messages(tmp_path, caplog):
    entries = [bags.Entry('/scan', t, bags.scan(t, [1.0] * 30_000)) for t in bags.stamps(40)]
    path = storage_file(bags.write_bag(tmp_path / 'run', entries, 'mcap', 'STORAGE'))
    data, magic = path.read_bytes(), b'\x28\xb5\x2f\xfd'
    second = data.index(magic, data.index(magic) + 1)
    path.write_bytes(data[:second] + b'oops' + data[second + 4 :])
    found = scan_stamps(path)
    assert 25 < len(found) < 40
    assert found == sorted(set(found))
    assert (found[0], found[-1]) == pytest.approx((100.0, 103.9))
    assert 'damaged' in caplog.text


def test_an_index_that_points_at_another_topic_is_not_followed(written, tmp_path):
    data = written['ros1', None].read_bytes()
    with Bag(written['ros1', None]) as bag:
        first, *_, last = bag.topics()
    field = b'\x09\0\0\0conn='
    place = data.index(field + b'\3', data.index(b'op=\2', 20_000) - 40)
    wrong = data[:place] + field + b'\0' + data[place + len(field) + 1 :]
    (tmp_path / 'run.bag').write_bytes(wrong)
    assert (first, last) == ('/tf_static', '/scan')
    assert len(scan_stamps(tmp_path / 'run.bag')) == SCANS - 1


def test_an_mcap_without_chunks_may_be_out_of_order_and_hold_foreign_types(tmp_path, caplog):
    def record(kind, *parts):
        return struct.pack('<BQ', kind, sum(map(len, parts))) + b''.join(parts)

    def text(value):
        return struct.pack('<I', len(value)) + value.encode()

    records = [
        record(1, text('ros2'), text('')),
        record(3, b'\1\0', text(SCAN), text('ros2msg'), text('')),
        record(4, b'\1\0\1\0', text('/scan'), text('cdr'), text('')),
    ]
    order = [1, 2, 5, 4, 6]
    for stamp in order:
        data = bytes(bags.STORE.serialize_cdr(bags.scan(stamp), SCAN))
        records.append(record(5, struct.pack('<HIQQ', 1, 0, stamp, stamp), data))
    for extra in (b'', record(3, b'\2\0', text('Log'), text('jsonschema'), text('{}'))):
        channel = extra and record(4, b'\2\0\2\0', text('/log'), text('json'), text(''))
        ending = record(15, bytes(4)) + record(2, bytes(20)) + MCAP
        (tmp_path / 'run.mcap').write_bytes(MCAP + b''.join(records) + extra + channel + ending)
        assert scan_stamps(tmp_path / 'run.mcap') == order
    assert not caplog.text


def test_the_journal_of_a_killed_recorder_is_read_and_left_alone(written, tmp_path):
    live = shutil.copy(storage_file(written['sqlite3', None]), tmp_path / 'live.db3')
    (killed := tmp_path / 'killed').mkdir()
    with contextlib.closing(sqlite3.connect(live)) as database:
        database.execute('PRAGMA journal_mode = WAL')
        database.execute(
            'INSERT INTO messages (topic_id, timestamp, data) '
            "SELECT id, ?, ? FROM topics WHERE name = '/scan'",
            (500 * 10**9, bytes(bags.STORE.serialize_cdr(bags.scan(500.0), SCAN))),
        )
        database.commit()
        for name in ('live.db3', 'live.db3-wal'):
            shutil.copy(tmp_path / name, killed)
    before = {file: file.read_bytes() for file in killed.iterdir()}
    assert scan_stamps(killed)[SCANS:] == [500.0]
    assert {file: file.read_bytes() for file in killed.iterdir()} == before


def test_split_files_are_read_in_the_order_of_their_numbers(tmp_path):
    (folder := tmp_path / 'odd name #1?').mkdir()
    for part in (10, 2, 1):
        entries = [bags.Entry('scan', part, bags.scan(part))]
        path = storage_file(bags.write_bag(tmp_path / str(part), entries, 'sqlite3'))
        path.rename(folder / f'run_{part}.db3')
    assert scan_stamps(folder) == [1, 2, 10]


def test_metadata_chooses_the_files_and_a_missing_one_is_named(written, tmp_path, caplog):
    folder = shutil.copytree(written['mcap', None], tmp_path / 'run')
    shutil.copy(folder / 'run.mcap', folder / 'run (copy).mcap')
    metadata = folder / 'metadata.yaml'
    metadata.write_text(metadata.read_text().replace('- run.mcap', '- run.mcap\n  - run_1.mcap'))
    assert len(scan_stamps(metadata)) == SCANS
    assert 'run_1.mcap' in caplog.text


@pytest.mark.parametrize('storage', ['mcap', 'sqlite3'])
@pytest.mark.parametrize('unpacked', [1.0, 0.5], ids=['whole', 'interrupted'])
def test_a_file_beside_its_compressed_copy_plays_once(
    written, storage, unpacked, tmp_path, caplog
):
    source = storage_file(written[storage, None])
    data = source.read_bytes()
    (tmp_path / f'{source.name}.zstd').write_bytes(zstd.compress(data))
    (tmp_path / source.name).write_bytes(data[: int(len(data) * unpacked)])
    assert len(scan_stamps(tmp_path)) == SCANS
    assert not caplog.text


@pytest.mark.parametrize('lost_blocks', [0, 1])
def test_zstd_without_an_end_mark_is_damaged_only_if_content_is_missing(
    written, lost_blocks, tmp_path, caplog
):
    block, data = 1 << 17, storage_file(written['sqlite3', None]).read_bytes()
    data = data.ljust(-(-len(data) // block) * block, b'\0')[: -block * lost_blocks or None]
    packed = zstd.ZstdCompressor().compress(data, zstd.ZstdCompressor.FLUSH_BLOCK)
    (tmp_path / 'run.db3.zstd').write_bytes(packed)
    assert (len(scan_stamps(tmp_path)) == SCANS) == ('damaged' not in caplog.text) != lost_blocks


def zipped(path, files):
    with zipfile.ZipFile(path, 'w', zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return path


@pytest.mark.parametrize('folder', ['', 'my bags/run/', 'run\\', '../../'])
def test_a_zipped_bag_is_read_and_leaves_nothing_behind(written, folder, tmp_path, monkeypatch):
    (temporary := tmp_path / 'a' / 'temporary').mkdir(parents=True)
    monkeypatch.setattr('tempfile.tempdir', str(temporary))
    files = {folder + file.name: file.read_bytes() for file in written['sqlite3', None].iterdir()}
    path = zipped(tmp_path / 'run.ZIP', files | {'__MACOSX/run/._run.db3': b'', 'notes.txt': b''})
    assert len(scan_stamps(path)) == SCANS
    assert [file for file in tmp_path.rglob('*') if file.is_file()] == [path]


def test_an_archive_that_cannot_be_read_is_to_be_unpacked(tmp_path):
    (tmp_path / 'run.tar.gz').write_bytes(b'')
    (tmp_path / 'cut.zip').write_bytes(b'PK')
    for path, cause in {
        tmp_path / 'run.tar.gz': 'unpack it',
        tmp_path / 'cut.zip': 'unzip it',
        zipped(tmp_path / 'two.zip', {'a/a.mcap': b'', 'b/b.mcap': b''}): r'several bags \(a, b',
        zipped(tmp_path / 'none.zip', {'map.pgm': b''}): 'holds no .mcap',
    }.items():
        with pytest.raises(InputError, match=cause):
            Bag(path)


def test_the_tf_type_of_early_ros_1_is_read(written, tmp_path):
    data = written['ros1', None].read_bytes()
    old = data.replace(
        b'\x17\0\0\0type=tf2_msgs/TFMessage', b'\x11\0\0\0type=tf/tfMessage\2\0\0\0a='
    )
    assert old != data
    (tmp_path / 'old.bag').write_bytes(old)
    with Bag(tmp_path / 'old.bag') as bag:
        assert bag.topics(TF) == {'/tf': SCANS + 1, '/tf_static': 1}
        assert next(bag.messages(['/tf_static'])).content.transforms[0].child_frame_id == 'laser'


@pytest.mark.parametrize(
    ('content', 'cause'),
    [(b'', 'empty'), (b'hello', 'not an MCAP'), (MCAP, 'cut short'), (SQLITE, 'cut short')],
)
def test_what_is_no_bag_is_refused_with_the_cause(tmp_path, content, cause):
    (tmp_path / 'run.mcap').write_bytes(content)
    with pytest.raises(InputError, match=cause):
        Bag(tmp_path / 'run.mcap')


def test_the_folder_above_a_bag_gets_a_hint(written):
    with pytest.raises(InputError, match=r'did you mean .*run'):
        Bag(written['mcap', None].parent)


@pytest.fixture(scope='module')
def small(tmp_path_factory):
    paths = [bags.write_bag(tmp_path_factory.mktemp('s') / 'a', bags.drive(4), *k) for k in KINDS]
    return [storage_file(path) for path in paths]


@given(
    kind=st.integers(0, len(KINDS) - 1),
    changes=st.lists(st.tuples(st.floats(0, 1), st.binary(min_size=1, max_size=8)), max_size=6),
    kept=st.just(1.0) | st.floats(0, 1),
)
def test_any_damage_gives_scans_or_an_input_error(small, kind, changes, kept):
    data = bytearray(small[kind].read_bytes())
    for place, junk in changes:
        start = int(place * len(data))
        data[start : start + len(junk)] = junk
    path = small[kind].with_name(f'damaged_{small[kind].name}')
    path.write_bytes(data[: int(kept * len(data))])
    with contextlib.suppress(InputError):
        assert 0 < len(list(read_scans(path))) <= 8
