"""Train the picker's onset detector on generated gathers, and write its weights into the package.

    python tools/train_picker.py FOLDER

It needs PyTorch, which nothing else does. FOLDER keeps the examples, about 2 GB, for another run.
Every draw is seeded, and no real record is used.
"""

import argparse
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import torch
from torch.nn import functional

from processing.picking import network
from processing.picking.layout import Traces, lay_out
from processing.picking.proposals import proposals
from processing.picking.views import CHANNELS, COLUMNS, view_along
from processing.proving.draws import between, undulation
from processing.proving.shots import make_shot
from processing.seeds import generator, split_seed

TRACES = 28
SHARD = 500  # gathers in a file
WAVE_MODELS = 40
BATCH = 12
LEVELS = 42  # of an int8 in one unit of an image
FAINT, VISIBLE = 1.0, 2.5  # clarities between which an arrival comes to count as shown


def curves(random, traces: Traces, onsets, period: float) -> Iterator[tuple[np.ndarray, float]]:
    """Curves and steps like the picker's: a band's proposal, and then tracks with errors."""
    bands = list(proposals(traces))
    fitting = [n for n, (_, step) in enumerate(bands) if 3 < period / step < 40]
    for n in {random.choice(fitting or len(bands)), random.integers(len(bands))}:
        yield bands[n][0][-1], bands[n][1]
    for columns in (between(random, 6, 14), between(random, 12, 30)):
        count, offsets = len(onsets), traces.spread.offsets
        errors = between(random, 0.02, 0.5) * undulation(random, count)
        errors += between(random, 0.01, 0.3) * random.standard_normal(count)
        if random.random() < 0.3:  # beyond some offset it follows a later wave
            errors += between(random, 0.03, 0.8) * np.maximum(offsets - random.choice(offsets), 0)
        curve = traces.spread.smooth(onsets + period * errors, np.ones(count), period)
        # The onset's column must say nothing, or the detector would only repeat the last track.
        yield curve + random.uniform(-35, 60) * period / columns, period / columns


def examples(seed: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Images of one gather, each with its traces' onsets, periods and shares of visibility."""
    random = generator(seed, "views")
    model = int(random.integers(WAVE_MODELS)) if random.random() < 0.12 else None
    shot = make_shot(seed, traces=TRACES + 4, wave_model=model)
    traces = lay_out(shot.gather)
    if traces is None or len(traces.rows) < TRACES:
        return
    onsets, periods = (
        seconds[traces.rows] / shot.gather.dt for seconds in (shot.onsets, shot.periods)
    )
    shown = np.log(np.maximum(shot.clarities[traces.rows], FAINT) / FAINT) / np.log(VISIBLE / FAINT)
    for curve, step in curves(random, traces, onsets, float(np.median(periods))):
        view = view_along(traces, curve, step)
        columns, widths = (onsets - view.origins) / step, periods / step
        inside = (columns > 0) & (columns < COLUMNS - 3) & (onsets > traces.start - 0.8 * periods)
        labels = [columns, widths, shown.clip(0, 1) * inside * (widths > 2) * (widths < 80)]
        kept = random.integers(len(curve) - TRACES + 1) + np.arange(TRACES)
        image = np.rint(LEVELS * view.image[:, kept]).astype(np.int8)
        yield image.transpose(1, 2, 0), np.array(labels, np.float32)[:, kept]


def shard(folder: Path, index: int) -> tuple[np.ndarray, np.ndarray]:
    files = [folder / f"{name}-{index}.npy" for name in ("images", "labels")]
    if not files[-1].exists():
        made = [
            pair for n in range(SHARD) for pair in examples(split_seed(0, "training", index, n))
        ]
        for file, arrays in zip(files, zip(*made, strict=True), strict=True):
            np.save(file, np.stack(arrays))
    return np.load(files[0], mmap_mode="r"), np.load(files[1])


def batch(random, shards) -> tuple[torch.Tensor, torch.Tensor]:
    """Examples of either polarity and direction, and now and then of only a few traces."""
    span = COLUMNS if random.random() < 0.25 else 2 * COLUMNS // 3  # most are cropped, for speed
    width = TRACES if random.random() < 0.75 else int(between(random, 3, TRACES))
    images, labels = [], []
    for _ in range(BATCH * TRACES // width):
        stored, truths = shards[random.integers(len(shards))]
        which = random.integers(len(stored))
        rows = (random.integers(TRACES - width + 1) + np.arange(width))[:: random.choice([-1, 1])]
        truth = truths[which][:, rows]
        first = int(np.clip(np.median(truth[0]) - random.uniform(50, 105), 0, COLUMNS - span))
        truth[0] -= first
        truth[2] *= (truth[0] > 0) & (truth[0] < span - 3)
        image = stored[which][rows, first : first + span]
        image[..., :3] *= random.choice([-1, 1])
        images.append(image)
        labels.append(truth)
    image = torch.from_numpy(np.stack(images)).permute(0, 3, 1, 2).bfloat16() / LEVELS
    return image, torch.from_numpy(np.stack(labels, axis=1))


class Detector:
    """``network.u_net`` on batches, with weights that are made as they are first asked for."""

    def __init__(self) -> None:
        self.weights: dict[str, torch.Tensor] = {}
        self(torch.zeros(1, CHANNELS, TRACES, COLUMNS, dtype=torch.bfloat16))

    def __call__(self, images: torch.Tensor) -> torch.Tensor:
        return network.u_net(images, self.layer, self.halve, self.double, torch.relu).float()

    def layer(self, name: str, x: torch.Tensor, channels: int, reach: int) -> torch.Tensor:
        size = 3 if reach else 1
        if name not in self.weights:
            inputs = x.shape[1] * size**2
            self.weights[name] = (
                0.8 * torch.randn(channels, inputs) / inputs**0.5
            ).requires_grad_()
            self.weights[f"{name}_bias"] = torch.zeros(channels, requires_grad=True)
        kernel = self.weights[name].view(channels, -1, size, size).bfloat16()
        bias = self.weights[f"{name}_bias"].bfloat16()
        return functional.conv2d(x, kernel, bias, 1, (reach, size // 2), (max(reach, 1), 1))

    @staticmethod
    def halve(x: torch.Tensor) -> torch.Tensor:
        return (
            x.permute(0, 2, 3, 1)
            .reshape(len(x), x.shape[2], -1, 2 * x.shape[1])
            .permute(0, 3, 1, 2)
        )

    @staticmethod
    def double(x: torch.Tensor) -> torch.Tensor:
        return (
            x.permute(0, 2, 3, 1)
            .reshape(len(x), x.shape[2], -1, x.shape[1] // 2)
            .permute(0, 3, 1, 2)
        )


def loss_of(outputs: torch.Tensor, labels: torch.Tensor) -> torch.Tensor:
    """Cross-entropy over the columns and "none", and the error of the period at the onset."""
    columns, widths, shown = labels[..., None]
    blur = (0.02 * widths).clamp(min=0.5)
    target = shown * torch.softmax(
        -0.5 * ((torch.arange(outputs.shape[-1]) - columns) / blur) ** 2, -1
    )
    target = torch.where(target > 1e-6, target, 0)
    odds = torch.log_softmax(functional.pad(outputs[:, 0], (0, 1)), -1)
    entropy = -(torch.cat([target, 1 - shown], -1) * odds).sum(-1)
    return (entropy + (target * (outputs[:, 1] - torch.log(widths / 12)).abs()).sum(-1)).mean()


def train(shards, steps: int, start: Path | None) -> Detector:
    """Muon (Jordan and others 2024) for the kernels, and Adam for the rest."""
    torch.manual_seed(0)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    detector, random = Detector(), generator(0, "batches")
    for name, stored in np.load(start).items() if start else ():
        detector.weights[name].data[:] = torch.from_numpy(stored)
    rest = {name: w for name, w in detector.weights.items() if w.ndim == 1 or name == "head"}
    kernels = [w for name, w in detector.weights.items() if name not in rest]
    optimisers = [
        torch.optim.Muon(kernels, 0.005, weight_decay=0.02, momentum=0.9),
        torch.optim.Adam(rest.values(), 0.003),
    ]
    schedules = [
        torch.optim.lr_scheduler.LambdaLR(
            each, lambda n: min((n + 1) / 50, 1, 1.4 * (1 - n / steps))
        )
        for each in optimisers
    ]
    losses = []
    for step in range(1, steps + 1):
        images, labels = batch(random, shards)
        loss = loss_of(detector(images), labels)
        loss.backward()
        torch.nn.utils.clip_grad_norm_(detector.weights.values(), 2.0)
        for optimiser, schedule in zip(optimisers, schedules, strict=True):
            optimiser.step()
            optimiser.zero_grad()
            schedule.step()
        losses.append(loss.item())
        if step % (steps // 20) == 0:
            recent = np.mean(losses[-steps // 20 :])
            print(f"step {step}: loss {recent:.3f}, {time.process_time():.0f} s", flush=True)
    return detector


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--shards", type=int, default=22)
    parser.add_argument("--steps", type=int, default=11000)
    parser.add_argument(
        "--out", type=Path, default=Path(network.__file__).with_name(network.WEIGHTS)
    )
    parser.add_argument("--start", type=Path, help="weights to go on from")
    options = parser.parse_args()
    options.folder.mkdir(parents=True, exist_ok=True)
    shards = [shard(options.folder, n) for n in range(options.shards)]
    detector = train(shards, options.steps, options.start)
    weights = {name: w.detach().numpy().astype(np.float16) for name, w in detector.weights.items()}
    np.savez_compressed(options.out, **weights)


if __name__ == "__main__":
    main()
