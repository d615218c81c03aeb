"""The EEG tower of Zhu et al.: braindecode's Deep4Net (Schirrmeister et al. 2017), flattened."""

import warnings

import torch
from torch import Tensor, nn
from torch.nn import functional
from torch.nn.utils.fusion import fuse_conv_bn_eval

from ied_rag.encoders.presets import Preset
from ied_rag.encoders.projection import projection_head
from ied_rag.recording.electrodes import ELECTRODES

_POOL = 3
_PER_MICROVOLT = 0.01


class Deep4Tower(nn.Module):
    """One window, (batch, 19, 2500) in µV, to (batch, 1, dimensions)."""

    def __init__(self, preset: Preset) -> None:
        with warnings.catch_warnings():
            # Other models of braindecode use names that MNE has deprecated.
            warnings.simplefilter("ignore", FutureWarning)
            from braindecode.models import Deep4Net

        super().__init__()
        self.trunk = Deep4Net(n_chans=len(ELECTRODES), n_outputs=2, n_times=preset.spec.length)
        self.trunk.final_layer = nn.Flatten()
        with torch.no_grad():
            features = self.trunk.eval()(torch.zeros(1, len(ELECTRODES), preset.spec.length)).shape[1]
        self.head = projection_head(features, preset.head_width, preset.spec.dimensions)
        self.train()

    def forward(self, signal: Tensor, exists: Tensor) -> Tensor:
        return functional.normalize(self.head(self.features(signal * _PER_MICROVOLT)), dim=1)[:, None]

    def features(self, signal: Tensor) -> Tensor:
        """Equal to `self.trunk(signal)`, with time as the last axis, which a CPU convolves much faster."""
        frames = signal[:, :, None].contiguous(memory_format=torch.channels_last)
        for number, (weight, bias, norm) in enumerate(self.stages()):
            frames = self.trunk.drop_2(frames) if number else frames
            frames = norm(functional.conv2d(frames, weight[:, :, None], bias))
            # ELU never falls, so pooling before it gives the same for a third of the work.
            frames = functional.elu(functional.max_pool2d(frames, (1, _POOL)))
        return frames.flatten(1)

    def stages(self) -> list[tuple[Tensor, Tensor | None, nn.Module]]:
        """Weight, bias and normalisation of each block, the first block's two convolutions folded into one."""
        trunk = self.trunk
        temporal, across = trunk.conv_time_spat.conv_time, trunk.conv_time_spat.conv_spat.weight[:, :, 0]
        first = torch.einsum("ofc,fk->ock", across, temporal.weight[:, 0, :, 0])
        later = (trunk.conv_2, trunk.bnorm_2), (trunk.conv_3, trunk.bnorm_3), (trunk.conv_4, trunk.bnorm_4)
        return [
            (first, across.sum(2) @ temporal.bias, trunk.bnorm),
            *((layer.weight[..., 0], layer.bias, norm) for layer, norm in later),
        ]

    def for_export(self) -> nn.Module:
        return _DenseDeep4(self.eval()).eval()


class _DenseDeep4(nn.Module):
    """The same function for every window of a long signal, 27 samples apart, in one pass.

    The last pool moves by one frame instead of three, and the head's first layer becomes a dilated convolution.
    """

    def __init__(self, tower: Deep4Tower) -> None:
        super().__init__()
        self.stages = nn.ModuleList(_convolution(*stage) for stage in tower.stages())
        linear = tower.head[0]
        weight = linear.weight.reshape(linear.out_features, self.stages[-1].out_channels, -1)
        self.project = _convolution(weight, linear.bias, tower.head[1], dilation=_POOL)
        self.finish = tower.head[-1]

    def forward(self, signal: Tensor, exists: Tensor) -> Tensor:
        frames = signal[:, :, None] * _PER_MICROVOLT
        for stage in self.stages:
            stride = 1 if stage is self.stages[-1] else _POOL
            frames = functional.elu(functional.max_pool2d(stage(frames), (1, _POOL), (1, stride)))
        # Deep4Net's last pool drops one frame of each window.
        hidden = functional.relu(self.project(frames[..., :-1]))[:, :, 0].transpose(1, 2)
        return functional.normalize(self.finish(hidden), dim=2)


def _convolution(weight: Tensor, bias: Tensor | None, norm: nn.Module, dilation: int = 1) -> nn.Conv2d:
    outputs, inputs, kernel = weight.shape
    layer = nn.Conv2d(inputs, outputs, (1, kernel), dilation=(1, dilation)).eval()
    layer.weight.data = weight.detach()[:, :, None].clone()
    layer.bias.data = torch.zeros(outputs) if bias is None else bias.detach().clone()
    return fuse_conv_bn_eval(layer, norm)
