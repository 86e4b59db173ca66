// What the robot does, in plain words.

const SKILLS = {
  look_around: "Looking around",
  explore: "Exploring",
  check: "Taking a closer look",
  reach: "Driving up to it",
  best_doubt: "Going to its best guess",
  go_to: "Driving there",
  way_back: "Going back the way it came",
  tight_passage: "Trying a narrow passage",
  take_stairs: "Taking the stairs",
  recover: "Getting clear of an obstacle",
  stop: "Stopping",
};
const ENDS = {
  found: ["Found", "good"],
  done: ["Done", "good"],
  unsure: ["Not sure", "doubtful"],
  not_found: ["Did not succeed", "doubtful"],
  fault: ["Stopped by a fault", "doubtful"],
  cancelled: ["Stopped", ""],
};

export const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const percent = (confidence) => `${Math.round(100 * confidence)}%`;

/** The headline, the two lines below it, and the mood of the box that holds them. */
export function describe(activity) {
  if (!activity?.goal) return { headline: "Ready", doing: "Name a thing, or let it explore.", why: "", mood: "" };
  const why = capitalised(activity.reason);
  if (activity.is_paused) return { headline: `Paused: ${activity.goal}`, doing: "Standing still", why: "", mood: "" };
  if (activity.is_busy) {
    const skill = SKILLS[activity.skill] ?? capitalised(activity.skill.replaceAll("_", " "));
    return { headline: capitalised(activity.goal), doing: skill || "Getting ready", why, mood: "" };
  }
  const [end, mood] = ENDS[activity.code] ?? ["Ended", ""];
  const thing = activity.code === "found" ? activity.goal.replace(/^find/, "") : `: ${activity.goal}`;
  const doing = activity.confidence ? `Confidence ${percent(activity.confidence)}` : "";
  return { headline: end + thing, doing, why: activity.reason === "cancelled" ? "" : why, mood };
}
