"""Whether a model may have changed, which digests of its parts tell without an evaluation."""

import shutil
from collections.abc import Mapping
from pathlib import Path

from pymoo.core.problem import Problem

from pymoo_ext.evaluation.command.problem import CommandProblem
from pymoo_ext.evaluation.command.task import Task
from pymoo_ext.journalling.fingerprint import fingerprint
from pymoo_ext.journalling.named_files import digest_of, files_named, is_script

_FILE, _TASK = "the file ", "the task file or a template"
_GENERATORS = ("(Generator)", "(RandomState)", "(Random)")


class ModelDigest:
    """All that a problem's values are known to depend on.

    Args:
        objects: Python's code and data, by the words for them in a message.

    Attributes:
        digests: Of each part, as it was when this was made.
        unread: The parts that do not show their content, such as an open database.
    """

    def __init__(self, objects: Mapping[str, object], task: Task | None = None) -> None:
        self._objects, self._task, self._folder = objects, task, Path.cwd()
        self.unread: list[str] = []
        self.digests = self._own_digests() | ({} if task is None else _task_digests(task))

    def after_use(self) -> dict[str, str]:
        """The digests as a run leaves them: a model may count its calls, or write its files.

        Scripts and a task's inputs keep theirs, so that an edit during the run is noticed.
        """
        return self.digests | self._own_digests(are_scripts_read=False)

    def changes_since(self, stored: Mapping[str, str]) -> list[str]:
        """The parts that differ. A file that comes or goes is taken for the model's own output."""
        changed = [
            name
            for name in {**stored, **self.digests}
            if stored.get(name) != self.digests.get(name)
            and not (name.startswith(_FILE) and (name in stored) != (name in self.digests))
        ]
        return [name for name in changed if name != _TASK] or changed  # its digest covers scripts

    def _own_digests(self, are_scripts_read: bool = True) -> dict[str, str]:
        prints = {name: fingerprint(value) for name, value in self._objects.items()}
        # An unseeded generator is noise, which is the same noise in the next run.
        self.unread = [
            u for one in prints.values() for u in one.unread if not u.endswith(_GENERATORS)
        ]
        digests = {name: one.digest for name, one in prints.items()}
        texts = [text for one in prints.values() for text in one.texts]
        modules = [Path(text) for text in texts if text.endswith(".py")]  # such as `__file__`
        beside = {module.parent for module in modules if module.is_absolute()}
        texts += [f"{text}.py" for text in texts if text.isidentifier()]  # imported in a function
        named = {path for f in {self._folder, *beside} for path in files_named(texts, f)}
        if (task := self._task) is not None:
            copies = task.program.copies.values()
            named |= set(files_named([*_texts_of(task), *map(str, copies)], task.here))
            named -= set() if are_scripts_read else set(copies)
        # By its bare name, a file stays the same part when its folder or the working one moves.
        for path in sorted(named):
            if are_scripts_read or not is_script(path):
                digests[_FILE + path.name] = digests.get(_FILE + path.name, "") + digest_of(path)
        return digests


def model_of(problem: Problem) -> ModelDigest:
    """A problem that has been called already may hold the `ModelDigest` that it was before."""
    if isinstance(before := vars(problem).get("model_before_use"), ModelDigest):
        return before
    inner = problem
    while not isinstance(inner, CommandProblem) and isinstance(vars(inner).get("problem"), Problem):
        inner = inner.problem
    objects = {} if type(problem) is CommandProblem else {"the problem's code or data": problem}
    return ModelDigest(objects, inner.task if isinstance(inner, CommandProblem) else None)


def _texts_of(task: Task) -> list[str]:
    """All that may name a file. Through a placeholder, so may a case or an option's property."""
    program, names = task.program, task.names
    values = [value for case in names.cases.values() for value in case.values()]
    values += [one for _, listed in names.variables.properties.values() for one in listed.values()]
    words = [*program.words, *program.env.values(), *(v for v in values if isinstance(v, str))]
    texts = [word.replace("{here}", str(task.here)) for word in words]
    return texts + [template.text for template in program.templates]


def _task_digests(task: Task) -> dict[str, str]:
    program, digests = task.program, {_TASK: task.digest}
    for name, source in program.copies.items():
        if source.is_dir():
            digests[f"the folder {name}"] = digest_of(source)
    path = program.environment({"here": task.here}).get("PATH")
    for name, *_ in program.commands:
        if found := shutil.which(name, path=path):
            digests[f"the program {name}"] = digest_of(Path(found))
    return digests
