# n counts the schools. Each draws its number of classes, and each class its number of pupils. Half of the schools get
# the programme. Beyond the fixed effects, the variance of a score is 3 between schools, 2 between the classes of a
# school, and 2 between the pupils of a class.
description: A trial in schools, classes and pupils, with random numbers of each

params:
  classes: 3     # the Poisson mean, before schools without a class are ruled out
  effect: 8

levels:
  - {name: school}
  - {name: class, size: n_classes}
  - {name: pupil, size: class_size}

nodes:
  - {name: n_classes, per: school, type: rpois, lambda: classes, lower: 1}
  - {name: class_size, per: class, type: rpois, lambda: 20, lower: 1}
  - {name: arm, per: school, type: assign}
  - {name: school_effect, per: school, type: rnorm, sd: sqrt(3), latent: true}
  - {name: class_effect, per: class, type: rnorm, sd: sqrt(2), latent: true}
  - {name: male, type: rbernoulli}
  - {name: score, type: gaussian, formula: 50 - 5*male + effect*arm + school_effect + class_effect, error: sqrt(2)}

run: {n: 40}
