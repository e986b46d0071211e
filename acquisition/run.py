"""A run's folder: the names of what each step leaves in it."""

PLAN_FILE = "plan.toml"
INPUTS = "inputs"  # The files that the plan names.
FIELD = "field"
SURVEY = "survey.json"  # In FIELD.
TRUTH = "truth"
GATHERS = "gathers"
MSEED = "mseed"
PROBLEMS = "problems.csv"
PICKS = "picks.csv"
TOMOGRAPHY = "tomography"
VOLUME = "3d"  # In TOMOGRAPHY, beside the lines.
LAYERS = "layers"
FANS, MOHO = "fans", "moho.csv"  # In LAYERS, beside the lines.
FUNCTIONS = "receiver_functions"
IMAGES = "images"
SUMMARY = "summary.json"
REPORT = "report.html"

# Results appear in these orders. The last of each is always written, and marks its step as whole.
SIMULATED = (PLAN_FILE, INPUTS, TRUTH, FIELD)
PROCESSED = (FUNCTIONS, IMAGES, GATHERS, MSEED, PROBLEMS, TOMOGRAPHY, LAYERS, PICKS)
SCORED = (SUMMARY, REPORT)
