"""The projection head of Table 2 in Zhu et al."""

from torch import nn


def projection_head(features: int, width: int, dimensions: int) -> nn.Sequential:
    return nn.Sequential(
        nn.Linear(features, width),
        nn.BatchNorm1d(width),
        nn.ReLU(),
        nn.Dropout(0.1),
        nn.Linear(width, dimensions),
    )
