"""Frames of the network, as text, as pixels or in a window."""

from mmemq_envs.rendering.renderer import RENDER_MODES, Renderer
from mmemq_envs.rendering.scene import Scene

__all__ = ["RENDER_MODES", "Renderer", "Scene"]
