"""Trains a small transformer on the source of Python's library, to get real weights for the checkpoints suite.

Usage: python3 train-checkpoints.py FOLDER

FOLDER/training/1..5 are 50 steps apart, from scratch. FOLDER/fine-tuning/1..5 go on from there on other text at a low
rate, 20 steps apart. Each has model.pt (float32, with Adam's state) and the weights alone in two safetensors files.
"""
import json
import struct
import sys
import sysconfig
from pathlib import Path

import torch
from torch import nn

WIDTH, LAYERS, HEADS, CONTEXT, BATCH = 256, 6, 4, 64, 8
CHECKPOINTS = 5


class BytePredictor(nn.Module):
    def __init__(self):
        super().__init__()
        self.bytes = nn.Embedding(256, WIDTH)
        self.places = nn.Embedding(CONTEXT, WIDTH)
        self.layers = nn.ModuleList(
            nn.TransformerEncoderLayer(WIDTH, HEADS, 4 * WIDTH, dropout=0, batch_first=True, norm_first=True)
            for _ in range(LAYERS)
        )
        self.head = nn.Sequential(nn.LayerNorm(WIDTH), nn.Linear(WIDTH, 256))
        for weight in self.parameters():
            if weight.dim() > 1:
                nn.init.normal_(weight, std=0.02)

    def forward(self, text):
        state = self.bytes(text) + self.places.weight
        mask = nn.Transformer.generate_square_subsequent_mask(CONTEXT)
        for layer in self.layers:
            state = layer(state, mask)
        return self.head(state)


def write_safetensors(path, tensors, dtype, dtype_name):
    header, data = {}, bytearray()
    for name, tensor in tensors.items():
        start = len(data)
        data += tensor.to(dtype).contiguous().view(torch.uint8).numpy().tobytes()
        header[name] = {"dtype": dtype_name, "shape": list(tensor.shape), "data_offsets": [start, len(data)]}
    text = json.dumps(header).encode()
    text += b" " * (-len(text) % 8)
    path.write_bytes(struct.pack("<Q", len(text)) + text + data)


def take_step(model, optimizer, text):
    starts = torch.randint(len(text) - CONTEXT - 1, (BATCH,))
    batch = torch.stack([text[start : start + CONTEXT + 1] for start in starts])
    loss = nn.functional.cross_entropy(model(batch[:, :-1]).transpose(1, 2), batch[:, 1:])
    optimizer.zero_grad()
    loss.backward()
    optimizer.step()


def train(model, sources, rate, steps_apart, folder):
    content = bytearray(b"".join(source.read_bytes() for source in sources))
    text = torch.frombuffer(content, dtype=torch.uint8).long()
    optimizer = torch.optim.AdamW(model.parameters(), rate)
    for number in range(1, CHECKPOINTS + 1):
        for _ in range(steps_apart):
            take_step(model, optimizer, text)
        checkpoint = folder / str(number)
        checkpoint.mkdir(parents=True, exist_ok=True)
        weights = model.state_dict()
        state = {"model": weights, "optimizer": optimizer.state_dict(), "step": number * steps_apart}
        torch.save(state, checkpoint / "model.pt")
        write_safetensors(checkpoint / "fp32.safetensors", weights, torch.float32, "F32")
        write_safetensors(checkpoint / "bf16.safetensors", weights, torch.bfloat16, "BF16")


def main(folder):
    torch.manual_seed(0)
    torch.set_num_threads(1)
    sources = sorted(Path(sysconfig.get_path("stdlib")).glob("*.py"))
    model = BytePredictor()
    train(model, sources[::2], 6e-4, 50, folder / "training")
    train(model, sources[1::2], 1e-5, 20, folder / "fine-tuning")


main(Path(sys.argv[1]))
