from .lone import LoneStore as LoneStore
from .neighbours import LoneTable as LoneTable
from .view import Host as Host
from .view import NoNodeError as NoNodeError
