"""The settings that `application.run` takes. They are those of a config's `cmb:` mapping."""

from hdsim.config.cmb import CmbSettings as CmbSettings
