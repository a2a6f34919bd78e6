from zoo.models.sam.files import config as config
