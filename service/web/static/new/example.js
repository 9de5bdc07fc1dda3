// A simulated EEG study, made in the browser and sent as any other file would be.

const CHANNELS = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 Oz O2".split(" ");
const TIMES = Array.from({ length: 60 }, (_, index) => 10 * index);
const SUBJECTS = 40;
const EFFECTS = [
  { channels: ["P3", "Pz", "P4"], from: 300, to: 420, size: 1 },
  { channels: ["O1", "Oz", "O2"], from: 140, to: 190, size: -1 },
];

/** Standard normal draws, the same on every visit (Lehmer's generator, then Box-Muller). */
function normalDraws() {
  let state = 1;
  const uniform = () => (state = (state * 48271) % 2147483647) / 2147483647;
  return () => Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform());
}

/** A draw for each place along an axis; near places are alike, and each has variance 1. */
function correlatedAlong(length, draw) {
  const [first, second] = [draw(), draw()];
  return Array.from({ length }, (_, place) => {
    const angle = (Math.PI * place) / length;
    return 0.6 * (first * Math.cos(angle) + second * Math.sin(angle)) + 0.8 * draw();
  });
}

/** Noise whose correlation is that of the channels times that of the times. */
function noise(draw) {
  const sources = [];
  const sourceAt = (time) => {
    let used = 0;
    return () => {
      sources[used] ??= correlatedAlong(TIMES.length, draw);
      return sources[used++][time];
    };
  };
  const columns = TIMES.map((_, time) => correlatedAlong(CHANNELS.length, sourceAt(time)));
  return CHANNELS.map((_, row) => columns.map((column) => column[row]));
}

function effectAt(channel, time) {
  const covers = ({ channels, from, to }) =>
    channels.includes(channel) && time >= from && time <= to;
  return EFFECTS.find(covers)?.size ?? 0;
}

export function exampleBatch() {
  const draw = normalDraws();
  const group = (effect) =>
    Array.from({ length: SUBJECTS }, () =>
      noise(draw).map((row, r) =>
        row.map((value, c) => Number((value + effect(CHANNELS[r], TIMES[c])).toFixed(3))),
      ),
    );
  const study = {
    treatment: group(effectAt),
    control: group(() => 0),
    row_labels: CHANNELS,
    column_labels: TIMES,
  };
  const file = new File([JSON.stringify(study)], "simulated-eeg.json");
  const places = EFFECTS.map(
    ({ channels, from, to }) => `${channels.join(", ")} at ${from} to ${to} ms`,
  );
  return {
    name: file.name,
    files: [{ file, path: file.name }],
    isExample: true,
    about: `Simulated EEG, channels by time. The groups truly differ only in ${places.join(", and in ")}.`,
  };
}
