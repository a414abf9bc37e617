// A tab for each main command, and one for all the others.

import { element, setOptions } from "../dom.js";
import { Task } from "./task.js";

/** Add the tabs, and return the tasks. */
export function addTaskTabs(tabs, listed, shared) {
  const tasks = new Map(listed.map((entry) => [entry.command, new Task(entry, shared)]));
  const others = new Map();
  for (const { command, tab } of listed) {
    const task = tasks.get(command);
    if (tab) markWhileBusy(tabs.add(tab, task.element), [task]);
    else others.set(command, task);
  }
  markWhileBusy(tabs.add("More", morePanel(others, shared.memory)), [...others.values()]);
  return [...tasks.values()];
}

function morePanel(tasks, memory) {
  const select = element("select");
  const showChosen = () => {
    for (const [command, task] of tasks) task.element.hidden = command !== select.value;
    memory.set("command", select.value);
  };
  setOptions(select, [...tasks.keys()]);
  select.value = memory.get("command", select.value);
  select.addEventListener("change", showChosen);
  showChosen();
  const panels = [...tasks.values()].map((task) => task.element);
  return element("div", { className: "more" }, element("label", {}, "Command ", select), ...panels);
}

function markWhileBusy(tab, tasks) {
  const mark = () => tab.classList.toggle("busy", tasks.some((task) => task.isBusy));
  for (const task of tasks) task.addEventListener("busy", mark);
}
