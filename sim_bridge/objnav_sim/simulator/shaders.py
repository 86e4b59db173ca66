"""The renderer's shaders, and the vertices that they read."""

import numpy as np

from objnav.core.geometry import Array
from objnav_sim.simulator.scene import FLOOR_TILE, Mesh

LAYOUT = ("3f 3f 3f 2f 2f", "position", "normal", "colour", "uv", "kind")
"""A normal of zero leaves the vertex unshaded. `kind` is whether it has a texture, and its instance."""

VERTEX_SHADER = """
#version 330
uniform mat4 clip_from_world;
uniform vec3 eye, shift;
in vec3 position, normal, colour;
in vec2 uv, kind;
out vec3 paint;
out vec2 texel;
flat out vec2 texture_and_instance;

void main() {
    gl_Position = clip_from_world * vec4(position + shift, 1.0);
    texel = uv;
    texture_and_instance = kind;
    vec3 to_eye = normalize(eye - position - shift);
    vec3 facing = dot(normal, to_eye) < 0.0 ? -normal : normal;
    float light = 0.62 + 0.12 * facing.z + 0.2 * abs(dot(facing, vec3(0.78, 0.48, 0.4))) + 0.1 * dot(facing, to_eye);
    paint = normal == vec3(0.0) ? colour : mix(colour, vec3(0.5), 0.06) * light;
}
"""

FRAGMENT_SHADER = """
#version 330
uniform sampler2D image;
in vec3 paint;
in vec2 texel;
flat in vec2 texture_and_instance;
layout(location = 0) out vec4 colour_out;
layout(location = 1) out float depth_out;

void main() {
    vec3 grain = texture_and_instance.x > 0.5 ? texture(image, texel).rgb : vec3(1.0);
    colour_out = vec4(paint * grain, texture_and_instance.y / 255.0);
    depth_out = 1.0 / gl_FragCoord.w;
}
"""


def vertices(mesh: Mesh) -> Array:
    """float32 [3 N, 13], in `LAYOUT`."""
    rows = np.zeros((len(mesh.triangles), 3, 13), np.float32)
    rows[..., :3], rows[..., 12] = mesh.triangles, mesh.instance
    if mesh.surface != "glowing":
        rows[..., 3:6] = mesh.normals()
    rows[..., 6:9] = mesh.tints if mesh.tints is not None else mesh.colour if mesh.uv is None else 1.0
    if (uv := mesh.triangles[..., :2] / FLOOR_TILE if mesh.surface == "floor" else mesh.uv) is not None:
        rows[..., 9:11], rows[..., 11] = uv, 1.0
    return rows.reshape(-1, 13)
