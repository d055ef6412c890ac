# What every command shares. The typed defaults are in jaxpack/commands/configs.py.
defaults:
  - override /hydra/job_logging: none
  - override /hydra/hydra_logging: none

hydra:
  # With microseconds, so that runs started together get a folder each.
  run:
    dir: outputs/${hydra.job.name}/${now:%Y-%m-%d_%H-%M-%S_%f}
  sweep:
    dir: outputs/${hydra.job.name}-sweep/${now:%Y-%m-%d_%H-%M-%S_%f}
    subdir: ${hydra.job.num}
  # Hydra would write .hydra/ before a command can see that the folder holds another run.
  # Commands write settings.json instead.
  output_subdir: null
  job:
    chdir: false
  help:
    template: |
      ${hydra.help.header}$APP_CONFIG_GROUPS
      Settings, as name=value or group.name=value (see docs/commands.md):

      $CONFIG
      -m sweeps over values (seed=1,2,3). hydra.run.dir=DIR moves the run folder.
