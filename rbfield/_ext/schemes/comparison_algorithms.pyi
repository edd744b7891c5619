from rbfield._ext.scheme import RecordScheme
from rbfield._ext.schemes.term_source import TermSource

class ExtremalFunctionsLoop(RecordScheme):
    def __init__(self, source: TermSource) -> None: ...

class DiekerMikoschLoop(RecordScheme):
    def __init__(self, source: TermSource) -> None: ...
