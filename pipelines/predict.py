"""How well do the features predict a column with two levels? A script to copy and edit.

python pipelines/predict.py COHORT COLUMN OUT

It needs scikit-learn, and one scan for each patient. With several, keep a patient's scans in one
fold, as StratifiedGroupKFold does.
"""

import sys

from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import RepeatedStratifiedKFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import tumorhet

if len(sys.argv) != 4:
    sys.exit(__doc__)
cohort, column, out = sys.argv[1:]

features = tumorhet.features(cohort, columns=[column], out=out).dropna(subset=column)
outcome = features.pop(column)

# Every step is fitted within each fold, so that no patient helps to predict themselves.
model = make_pipeline(SimpleImputer(), StandardScaler(), LogisticRegression())
folds = RepeatedStratifiedKFold(n_splits=4, n_repeats=10, random_state=0)
auc = cross_val_score(model, features, outcome, cv=folds, scoring="roc_auc")
print(f"Cross-validated AUC for {column} in {len(features)} scans: {auc.mean():.2f}")
