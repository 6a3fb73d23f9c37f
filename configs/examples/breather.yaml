# A breather of the modified KdV equation
equation: {nonlinearity: 0, cubic: 6}
domain: {start: -50, end: 30}
time: {end: 3}
initial: {solution: breather, p: 1.5, q: 0.5}
output: {frames: 201}
