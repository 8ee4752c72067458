import av
import numpy as np
import pytest
import tifffile
from imagecodecs import png_encode
from PIL import Image, ImageOps

from pelbench import InputError, read_frames
from pelbench.formats.images import read_image

pytestmark = pytest.mark.libraries

RANDOM = np.random.default_rng(0)
RGB = RANDOM.integers(0, 256, (5, 7, 3), np.uint8)
DEEP = RANDOM.integers(0, 65536, (5, 7, 3), np.uint16)
LUMA = RANDOM.integers(16, 236, (4, 5, 7), np.uint8)
equal = np.testing.assert_array_equal


@pytest.fixture(autouse=True)
def _own_cache(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("PELBENCH_CACHE", str(tmp_path_factory.getbasetemp() / "lengths"))


@pytest.mark.parametrize("name", ["a.png", "é b.PNG", "a.bmp", "a.tif", "a.ppm", "a.tga", "png-in-disguise.jpg"])
def test_image_formats_and_bt601_luma(tmp_path, name):
    Image.fromarray(RGB).save(tmp_path / name, "PNG" if "disguise" in name else None)
    equal(read_frames(tmp_path / name, colour="rgb")[0], RGB)
    (luma,) = read_frames(tmp_path / name)
    assert luma.dtype == np.uint8 and np.abs(luma - RGB @ [0.299, 0.587, 0.114]).max() <= 0.501


@pytest.mark.parametrize(("mode", "name"), [("RGBA", "a.png"), ("P", "a.png"), ("CMYK", "a.tif"), ("P", "a.gif")])
def test_alpha_palette_and_cmyk(tmp_path, mode, name):
    image = Image.fromarray(RGB)
    (image.quantize(64) if mode == "P" else image.convert(mode)).save(tmp_path / name)
    equal(read_frames(tmp_path / name, colour="rgb")[0], RGB)


@pytest.mark.parametrize("channels", [1, 2, 3, 4])
def test_16_bit_png(tmp_path, channels):
    (tmp_path / "a.png").write_bytes(png_encode(np.dstack([DEEP, DEEP])[..., :channels].copy()))
    equal(read_image(tmp_path / "a.png"), DEEP if channels > 2 else DEEP[..., 0])


def test_other_deep_images(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", DEEP, byteorder=">")
    tifffile.imwrite(tmp_path / "b.tif", np.moveaxis(DEEP, 2, 0), photometric="rgb", planarconfig="separate")
    tifffile.imwrite(tmp_path / "c.tif", (DEEP / 65535).astype(np.float32), photometric="rgb")
    (tmp_path / "d.ppm").write_bytes(b"P6\n# note\n7 5\n65535\n" + DEEP.astype(">u2").tobytes())
    for file in tmp_path.iterdir():
        equal(read_image(file), DEEP)
    (tmp_path / "e.pgm").write_bytes(b"P2 2 1 1023\n1 1023")
    equal(read_image(tmp_path / "e.pgm"), [[64, 1023 * 64]])


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("name", ["a.png", "a.jpg", "a.tif", "deep.png", "deep.tif"])
def test_orientation_tag(tmp_path, name, orientation):
    picture = np.kron(LUMA[0], np.ones((8, 8), np.uint8))
    image = Image.fromarray(picture.astype(np.uint16) if "deep" in name else picture)
    image.getexif()[274] = orientation
    image.save(tmp_path / name, exif=image.getexif(), **{"quality": 100} if "jpg" in name else {})
    np.testing.assert_allclose(read_image(tmp_path / name), np.asarray(ImageOps.exif_transpose(image)), atol=1)


@pytest.mark.parametrize("name", ["a.tif", "a.png", "a.gif"])
def test_stacks_and_animations(tmp_path, name):
    first, *rest = map(Image.fromarray, LUMA)
    first.save(tmp_path / name, save_all=True, append_images=rest)
    equal(list(read_frames(tmp_path / name)), LUMA)
    equal(read_frames(tmp_path / name)[::-1], LUMA[::-1])


def test_8k_frame(tmp_path):
    (tmp_path / "a.png").write_bytes(png_encode(np.zeros((4320, 8192), np.uint8)))
    assert read_frames(tmp_path / "a.png")[0].shape == (4320, 8192)


def folder_of(folder, names):
    for name, frame in zip(names, LUMA, strict=False):
        Image.fromarray(frame).save(folder / name)
    return folder


@pytest.mark.parametrize(
    "names",
    [
        ["f8.png", "F9.PNG", "f10.png", "f011.bmp"],
        ["a.png", "B.png", "c.png", "d.png"],
    ],
)
@pytest.mark.filterwarnings("error")
def test_folder_order_and_clutter(tmp_path, names):
    for stray in ("Thumbs.db", "._f8.png", ".DS_Store", "notes.txt"):
        (tmp_path / stray).write_text("clutter")
    (tmp_path / "old.png").mkdir()
    frames = read_frames(folder_of(tmp_path, names))
    assert len(frames) == 4
    equal(list(frames), LUMA)
    equal(frames[-1], LUMA[-1])
    equal(frames[1:3], LUMA[1:3])
    with pytest.raises(IndexError):
        frames[4]


@pytest.mark.parametrize(("last", "warning", "length"), [("cover.png", "ignoring cover", 3), ("f7.png", "missing", 4)])
def test_stray_image_and_gap_are_announced(tmp_path, last, warning, length):
    with pytest.warns(UserWarning, match=warning):
        assert len(read_frames(folder_of(tmp_path, ["f1.png", "f2.png", "f3.png", last]))) == length


@pytest.mark.parametrize(
    ("names", "cause"),
    [
        (["l1.png", "l2.png", "r1.png", "r2.png"], "several series"),
        (["1.png", "01.bmp"], "same number"),
        ([], "no images"),
    ],
)
def test_ambiguous_folders(tmp_path, names, cause):
    with pytest.raises(InputError, match=cause):
        read_frames(folder_of(tmp_path, names))


def test_only_the_faulty_frame_fails(tmp_path):
    folder_of(tmp_path, ["1.png", "2.png", "3.png"])
    Image.new("L", (3, 3)).save(tmp_path / "2.png")
    (tmp_path / "3.png").write_bytes((tmp_path / "3.png").read_bytes()[:60])
    frames = read_frames(tmp_path)
    equal(frames[0], LUMA[0])
    with pytest.raises(InputError, match=r"2\.png is 3x3"):
        frames[1]
    with pytest.raises(InputError, match=r"3\.png.*truncated"):
        frames[2]


def y4m(tags=b"", chroma=24, marker=b"FRAME\n", frames=LUMA):
    body = b"".join(marker + frame.tobytes() + b"\x80" * chroma for frame in frames)
    return b"YUV4MPEG2 W7 H5 F25:1" + tags + b"\n" + body


@pytest.mark.parametrize(
    "arguments",
    [
        (),
        (b" C420jpeg XCOLORRANGE=FULL",),
        (b" X" + b"a" * 200,),
        (b"", 24, b"FRAME Xa=1\n"),
        (b" Cmono", 0),
        (b" C422", 40),
        (b" C411", 20),
        (b" C444", 70),
        (b" C444alpha", 105),
    ],
)
def test_y4m_variants(tmp_path, arguments):
    (tmp_path / "a.y4m").write_bytes(y4m(*arguments))
    equal(list(read_frames(tmp_path / "a.y4m")), LUMA)
    equal(read_frames(tmp_path / "a.y4m", colour="rgb")[3], np.dstack([LUMA[3]] * 3))


@pytest.mark.parametrize(("tag", "chroma", "bits"), [(b" C420p10", 48, 10), (b" Cmono12", 0, 12), (b" Cmono16", 0, 16)])
def test_deep_y4m_fills_the_type(tmp_path, tag, chroma, bits):
    frames = [np.append(frame.astype("<u2") << bits - 8, np.zeros(chroma // 2, "<u2")) for frame in LUMA]
    (tmp_path / "a.y4m").write_bytes(y4m(tag, 0, frames=frames))
    equal(np.array(read_frames(tmp_path / "a.y4m")) >> 8, LUMA)


REFUSED = [
    ("a.y4m", y4m()[:-1], "cut short: frame 3"),
    ("a.y4m", y4m(b" C422"), "does not start with FRAME"),
    ("a.y4m", y4m(b" Cxyz"), "colour space"),
    ("a.y4m", y4m(frames=[]), "no frames"),
    ("a.y4m", b"YUV4MPEG2 W8000 H8000\nFRAME\n", "cut short"),
    ("a.y4m", b"YUV4MPEG2 W99999 H99999\nFRAME\n", "over the limit"),
    ("a.y4m", b"YUV4MPEG2 W7\n", "width and height"),
    ("a.yuv", bytes(100), "does not state its size"),
    ("a_qcif.yuv", bytes(38017), "whole number"),
    ("a_16x16_10bit.yuv", b"\xff" * 768, "too large"),
    ("a_16x16_rgb24.yuv", bytes(768), "unknown pixel format"),
    ("a.pgm", b"P5 40000 2 255\n", "over the limit"),
    ("a.png", b"<html>", "not an image"),
    ("a.mp4", b"", "empty"),
    ("a.mp4", b"<html>" * 100, "cannot be read"),
    ("a.txt", b"some notes\n" * 500, "video"),
]


@pytest.mark.parametrize(("name", "content", "cause"), REFUSED, ids=[case[2] for case in REFUSED])
def test_refused_by_name_and_cause(tmp_path, name, content, cause):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=f"{name}.*{cause}"):
        list(read_frames(tmp_path / name))


def test_raw_layouts_agree_on_known_colour(tmp_path):
    y, u, v = np.full(256, 120, np.uint8), np.full(64, 100, np.uint8), np.full(64, 160, np.uint8)
    files = {
        "a_16x16.yuv": [y, u, v],
        "A_16X16_30_420.YUV": [y, u, v],
        "a_16x16_yv12.yuv": [y, v, u],
        "a_16x16.nv12": [y, np.tile([100, 160], 64)],
        "a_16x16_nv21.yuv": [y, np.tile([160, 100], 64)],
        "a_16x16_422.yuv": [y, u, u, v, v],
        "a_16x16_yuv444p.yuv": [y, *[u] * 4, *[v] * 4],
        "a_16x16_yuyv422.yuv": [np.tile([120, 100, 120, 160], 128)],
        "a_16x16_uyvy.yuv": [np.tile([100, 120, 160, 120], 128)],
    }
    for name, planes in files.items():
        np.concatenate(planes).astype(np.uint8).tofile(tmp_path / name)
        equal(list(read_frames(tmp_path / name, colour="rgb")), np.full((1, 16, 16, 3), (165, 107, 70)), name)
    assert len(read_frames(tmp_path / "a_16x16.yuv", size=(8, 8), pixel_format="gray")) == 6


def test_packed_raw_frames_of_odd_width(tmp_path):
    np.dstack([np.pad(LUMA[0], ((0, 0), (0, 1))), np.full((5, 8), 128, np.uint8)]).tofile(tmp_path / "a.yuv")
    equal(list(read_frames(tmp_path / "a.yuv", size=(7, 5), pixel_format="yuyv422")), LUMA[:1])


def encode(file, codec, pixel_format="yuv420p", count=12, rotation=0, **options):
    """A drifting limited-range picture; returns its luma."""
    lumas = [np.roll(np.kron(LUMA[0, :4, :6], np.ones((8, 8), np.uint8)), shift, 1) for shift in range(count)]
    with av.open(str(file), "w") as container:
        stream = container.add_stream(codec, 25, options=options, width=48, height=32, pix_fmt=pixel_format)
        if rotation:
            stream.set_display_rotation(rotation)
        for luma in lumas:
            frame = av.VideoFrame.from_ndarray(np.vstack([luma, np.full((16, 48), 110, np.uint8)]), "yuv420p")
            container.mux(stream.encode(frame))
        container.mux(stream.encode())
    return np.array(lumas)


@pytest.mark.parametrize("name", ["a.mp4", "é 100%d: b.MKV", "a.avi", "a.ts", "a.h264", "a.mov"])
def test_one_clip_in_any_container(tmp_path, name):
    lumas = encode(tmp_path / name, "libx264", qp="0")
    frames = read_frames(tmp_path / name)
    equal(list(frames), lumas)
    assert len(frames) == 12
    equal([frames[index] for index in (7, 2, 2, -1)], lumas[[7, 2, 2, -1]])


@pytest.mark.parametrize(("pixel_format", "scale"), [("yuv444p", 1), ("yuv410p", 1), ("yuv422p10le", 256)])
def test_video_depth_and_chroma(tmp_path, pixel_format, scale):
    lumas = encode(tmp_path / "a.mkv", "ffv1", pixel_format)
    equal(list(read_frames(tmp_path / "a.mkv")), lumas.astype(int) * scale)
    assert read_frames(tmp_path / "a.mkv", colour="rgb")[0].shape == (32, 48, 3)


@pytest.mark.parametrize("turns", [1, 2, 3])
def test_video_rotation_tag(tmp_path, turns):
    lumas = encode(tmp_path / "a.mp4", "libx264", "yuv422p", rotation=90 * turns, qp="0")
    equal(read_frames(tmp_path / "a.mp4")[0], np.rot90(lumas[0], turns))
    assert read_frames(tmp_path / "a.mp4", colour="rgb")[0].shape[:2] == np.rot90(lumas[0], turns).shape


def test_remembered_length_follows_the_file(tmp_path):
    for count in (5, 9):
        encode(tmp_path / "a.mkv", "ffv1", count=count)
        assert len(read_frames(tmp_path / "a.mkv")) == len(read_frames(tmp_path / "a.mkv")) == count


@pytest.mark.parametrize("name", ["a.avi", "a.mkv"])
def test_video_cut_inside_a_frame(tmp_path, name):
    encode(file := tmp_path / name, "ffv1", count=40)
    with av.open(str(file)) as container:
        packet = list(container.demux())[20]
    file.write_bytes(file.read_bytes()[: packet.pos + packet.size // 2])
    with pytest.raises(InputError, match=name):
        len(read_frames(file))


def test_real_raw_files_share_their_luma(mirror):
    first, *others = (list(read_frames(file)) for file in sorted((mirror / "samples/yuv").iterdir()))
    assert np.shape(first) == (3, 144, 176)
    equal(others, [first, first])
