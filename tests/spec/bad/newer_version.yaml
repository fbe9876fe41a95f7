version: 2
things: []
