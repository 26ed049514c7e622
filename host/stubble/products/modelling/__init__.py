"""What products share: model runs on a network's weather, normals and seasons."""
