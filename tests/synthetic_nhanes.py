"""Made-up people, written out with the names, codes and layouts of CDC's NHANES files.

The truth about each is drawn first and coded afterwards, so cleaning has to find its way back.
"""

import numpy as np
import pandas as pd
import pyreadstat

from mcsurv.data.cleaning.steps import derive
from studies import resolved

CYCLES = {"B": 2001, "C": 2003, "D": 2005, "E": 2007}
# The ten-year risk of a cardiovascular death, as a share of the Pooled Cohort Equations' risk.
SHARE_OF_EQUATIONS = 0.4


def equations(people):
    """Their ten-year risk, by the config's formulas, which a test holds against the guideline."""
    return derive(people, resolved("pce.yaml")["pce"].steps[-1]["derive"])["pce"]


def made_up_people(n, seed=0):
    rng = np.random.default_rng(seed)

    def some(share):
        return rng.random(n) < share

    people = pd.DataFrame(
        {
            "cycle": rng.choice([*CYCLES.values()], n, p=[0.2, 0.2, 0.2, 0.4]),
            "age": np.where(some(0.15), rng.integers(12, 45, n), rng.integers(58, 83, n)),
            "sex": rng.choice(["F", "M"], n),
            "race": rng.choice(["White", "Black", "Other"], n, p=[0.5, 0.4, 0.1]),
            "egfr": rng.uniform(25, 110, n),
            "bmi": rng.normal(29, 4, n).round(2),
            "systolic": rng.integers(105, 170, n),
            "diastolic": rng.integers(55, 96, n),
            "cholesterol": rng.integers(140, 280, n),
            "hdl": rng.integers(30, 80, n),
            "triglycerides": rng.integers(60, 300, n),
            "treated": some(0.4).astype(int),
            "diabetes": some(0.3).astype(int),
            "smoking": some(0.25).astype(int),
            "weight": rng.uniform(5000, 40_000, n),
            "linked": some(0.98),
            "examined": some(0.98),
            "has_creatinine": some(0.97),
            "has_bmi": some(0.97),
            "answered": some(0.97),
        }
    )
    people["hypertension"] = people.eval("treated == 1 or systolic >= 140 or diastolic >= 90") * 1
    cardiovascular = 120 * rng.random(n) / (SHARE_OF_EQUATIONS * equations(people))
    last_month = 12 * (2019 - people["cycle"]) - rng.integers(0, 12, n)
    cardiac = cardiovascular <= last_month
    month = np.where(cardiac, cardiovascular, rng.exponential(500, n))
    people["status"] = np.select([cardiac, month <= last_month], [1, 2], 0)
    people["months"] = np.ceil(np.minimum(month, last_month)).astype(int)
    return people.sort_values("cycle", kind="stable").set_axis(range(10_001, 10_001 + n))


def write_files(people, folder, seed=0):
    rng = np.random.default_rng(seed)
    for letter, year in CYCLES.items():
        own = people[people["cycle"] == year]
        for name, columns in _components(own, year, rng).items():
            table = pd.DataFrame(columns, own.index).astype(float).rename_axis("SEQN")
            # Whoever missed the examination or the laboratory has no row in its files.
            table = table.dropna(how="all").reset_index()
            path = folder / f"{name}_{letter}.xpt"
            pyreadstat.write_xport(table, path, table_name=path.stem[:8], file_format_version=5)
        lines = "".join(_linkage_line(person, rng) for person in own.itertuples())
        (folder / f"NHANES_{year}_{year + 1}_MORT_2019_PUBLIC.dat").write_bytes(lines.encode())


def _creatinine(people):
    """The 2009 CKD-EPI equation, solved for creatinine."""
    female, black = people["sex"] == "F", people["race"] == "Black"
    at_knot = 141 * 0.993 ** people["age"] * np.where(female, 1.018, 1) * np.where(black, 1.159, 1)
    power = np.where(people["egfr"] < at_knot, -1.209, np.where(female, -0.329, -0.411))
    return np.where(female, 0.7, 0.9) * (people["egfr"] / at_knot) ** (1 / power)


def _components(people, year, rng):
    n = len(people)
    creatinine = _creatinine(people).where(people["has_creatinine"])
    if year == 2005:  # that cycle's assay needs a correction
        creatinine = (creatinine + 0.016) / 0.978
    biochemistry = {
        "LBDSCR" if year == 2001 else "LBXSCR": creatinine,
        "LBXSTR": people["triglycerides"].where(people["has_creatinine"]),
    }
    # Each person with diabetes shows it in just one of four ways.
    sign = people["diabetes"] * rng.integers(1, 5, n)
    glycated = {"LBXGH": np.where(sign == 4, 6.5, rng.choice([5.2, 6.4, np.nan], n))}
    smoked = people["smoking"].astype(bool) | (rng.random(n) < 0.4)
    now = np.where(people["smoking"], rng.choice([1, 2], n), np.where(smoked, 3, np.nan))
    common = {
        "DEMO": {
            "RIAGENDR": people["sex"].map({"M": 1, "F": 2}),
            "RIDAGEYR": people["age"],
            "RIDRETH1": people["race"].map({"Other": 1, "White": 3, "Black": 4}),
            "WTMEC2YR": people["weight"] * people["examined"],
            "SDMVPSU": rng.integers(1, 3, n),
            "SDMVSTRA": 5 * (year - 2000) + rng.integers(0, 5, n),
        },
        "BMX": {"BMXBMI": people["bmi"].where(people["has_bmi"])},
        # One reading is not taken, and one diastolic reading is 0.
        "BPX": {
            **{f"BPXSY{k}": people["systolic"] + by for k, by in enumerate([6, -2, np.nan, -4], 1)},
            **{f"BPXDI{k}": people["diastolic"] + by for k, by in [(1, 2), (3, np.nan), (4, -2)]},
            "BPXDI2": 0,
        },
        "BPQ": {"BPQ050A": np.where(people["treated"], 1, rng.choice([2, np.nan], n))},
        "DIQ": {
            "DIQ010": np.where(sign == 1, 1, rng.choice([2, 3], n)),
            "DIQ050": np.where(sign == 2, 1, 2),
            "DIQ070" if year < 2005 else "DID070": np.where(sign == 3, 1, np.nan),
        },
        "SMQ": {
            "SMQ020": np.where(people["answered"], np.where(smoked, 1, 2), rng.choice([7, 9], n)),
            "SMQ040": np.where(people["answered"], now, np.nan),
        },
    }
    total, hdl = {"LBXTC": people["cholesterol"]}, people["hdl"]
    if year < 2005:
        lipids = total | {"LBDHDL" if year == 2001 else "LBXHDD": hdl}
        return common | {"L40": biochemistry, "L10": glycated, "L13": lipids}
    return common | {
        "BIOPRO": biochemistry,
        "GHB": glycated,
        "TCHOL": total,
        "HDL": {"LBDHDD": hdl},
    }


def _linkage_line(person, rng):
    """48 columns at most. The months from the interview, which are not used, come first."""
    if not person.linked or person.age < 18:
        return f"{person.Index:<14}{3 if person.linked else 2}.   ..{'':21}.  .\r\n"
    cause = ["   ..", f"00{rng.choice([1, 5])}00", f"0{rng.choice(['02', '09', '10'])}00"]
    months = f"{person.months + 1:<3}{person.months if person.examined else '.'}"
    return f"{person.Index:<14}1{min(person.status, 1)}{cause[person.status]}{'':21}{months}\r\n"
