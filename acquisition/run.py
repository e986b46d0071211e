"""A run's folder: the names of what each step leaves in it."""

PLAN_FILE = "plan.toml"
INPUTS = "inputs"  # The files that the plan names.
FIELD = "field"
SURVEY, EARTHQUAKES, START = "survey.json", "earthquakes.csv", "start.nc"  # In FIELD.
TRUTH = "truth"
TWIN = "broadband"  # In TRUTH: what broadband stations would have brought home.
WAVES = "waves.json"  # In TRUTH, if waves were solved.
SOLVED = ".solved-shots"  # They wait here until the season is whole.
GATHERS = "gathers"
MSEED = "mseed"
PROBLEMS = "problems.csv"
PICKS, GRADES, SHEET = "picks.csv", "picks.grades.csv", "picks.sheet.png"
TOMOGRAPHY = "tomography"
VOLUME = "3d"  # In TOMOGRAPHY, beside the lines.
CHECKERS = "checkers.nc"  # In VOLUME.
LAYERS = "layers"
FANS, MOHO, HORIZONS = "fans", "moho.csv", "horizons.csv"  # In LAYERS, beside the lines.
FUNCTIONS = "receiver_functions"
IMAGES = "images"
TRUST = "trust.json"
SUMMARY = "summary.json"
REPORT = "report.html"

# Results appear in these orders. The last of each is always written, and marks its step as whole.
SIMULATED = (PLAN_FILE, INPUTS, TRUTH, FIELD)
PROCESSED = (
    *(TRUST, FUNCTIONS, IMAGES, GATHERS, MSEED, PROBLEMS),
    *(TOMOGRAPHY, LAYERS, GRADES, SHEET, PICKS),
)
SCORED = (SUMMARY, REPORT)
