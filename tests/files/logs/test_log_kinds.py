"""Each kind of log against the evidence that a user would have typed."""

import pytest

import bnrel as br
from bnrel import Exposure, Lifetimes, Measurements, Trials

LIVES = Lifetimes(failures=[450], survivors={500: 3})

CASES = [
    ("valve", "trial,result|1,PASS|2,ok|3,NG|4,Failed", Trials(4, failures=2)),
    ("valve", "序号,试验结果|1,成功|2,不合格|3,√", Trials(3, failures=1)),
    ("valve", "result,qty|pass,11|fail,2", Trials(13, failures=2)),
    ("valve", "failed|0|0|1", Trials(3, failures=1)),
    ("valve", "Passed?|yes|YES|no", Trials(3, failures=1)),
    ("valve", "是否失效|否|是", Trials(2, failures=1)),
    ("valve", "Status (1=fail, 0=pass)|1|0|0", Trials(3, failures=1)),
    ("valve", "Status (1 = ok)|1|1|0", Trials(3, failures=1)),
    ("valve", "time,result|14:02,pass|14:10,fail", Trials(2, failures=1)),
    ("valve", "qty,failed|12,3|5,1", Trials(17, failures=4)),
    ("valve", "n,failed|12,1", Trials(12, failures=1)),
    ("valve", "n,f,quality|12,1,|8,0,80%|2,1,0.8", Trials(12, failures=1), Trials(10, failures=1, quality=0.8)),
    ("fan", "hours,failures|100.5,0|200,2", Exposure(300.5, failures=2)),
    ("fan", "units,total time,failures|10,5000,1", Exposure(5000, failures=1)),
    ("fan", "累计试验时间/h,故障数|5000,1", Exposure(5000, failures=1)),
    ("fan", "trials,failures|10,1", Trials(10, failures=1)),
    ("fan", "n,f,trial time|10,1,50|5,0,50|2,0,", Trials(15, failures=1, time=50), Trials(2, failures=0)),
    ("fan", "time,status,qty|450,F,1|500,suspended,3", LIVES),
    ("bearing", "Time (h),State,n|450,failure,1|500,S,3", LIVES),
    ("bearing", "age,failed,count|450 h,1,1|500 hours,0,3", LIVES),
    ("bearing", "time_h,censored|450,0|500,1|500,1|500,1", LIVES),
    ("bearing", "time,failures,suspensions|450,1,|500,0,3", LIVES),
    ("bearing", "time,failed,censored|450,1,0|500,0,3", LIVES),
    ("bearing", "寿命,状态,数量|450,失效,1|500,截尾,3", LIVES),
    ("bearing", "time,failure time,result,qty|500,450,fail,1|500,,pass,3", LIVES),
    ("bearing", "time to failure|450|450|700", Lifetimes(failures=[450, 450, 700])),
    ("bearing", "time,status|80,left censored", Lifetimes(between=[(0, 80)])),
    (
        "bearing",
        "after,by,qty|,100,1|100,200,2|250,250,1|300,,4|300,inf,1",
        Lifetimes(between={(0, 100): 1, (100, 200): 2}, failures=[250], survivors={300: 5}),
    ),
    (
        "bearing",
        "after,by,failures,suspensions|0,100,1,0|100,200,2,7",
        Lifetimes(between={(0, 100): 1, (100, 200): 2}, survivors={200: 7}),
    ),
    ("thrust", "Measured value (kN),result|10.2,pass|-8.5,fail", Measurements([10.2, -8.5])),
    ("thrust", "value,count|10,2|0,1", Measurements([10, 10, 0])),
    ("thrust", "value,result|10.2,|,fail", Trials(1, failures=1), Measurements([10.2])),
    ("stage", "trials,failures|3,1", Trials(3, failures=1)),
    ("stage", "result,duration|pass,20|pass,20|fail,5", Trials(2, failures=0, time=20), Trials(1, failures=1, time=5)),
    ("launch", "result|success|failure", Trials(2, failures=1)),
]

REFUSALS = [
    ("fan", "time,status|450,1|500,0", "column 'status'.*columns={'failed': 'status'}"),
    ("fan", "time,event|450,true", "opposite"),
    ("fan", "time,status|450,C", "not clear"),
    ("fan", "time,failed (0=yes)|450,0", "no header"),
    ("fan", "time,censored|450,2", "1 or 0"),
    ("fan", "time,status,failed|450,F,0", "disagree"),
    ("fan", "time,status|,F", "column 'time'"),
    ("fan", "time,status|0,F", "above 0"),
    ("fan", "time,status|-5,S", "0 or more"),
    ("fan", "time,status|500+,F", "not a time"),
    ("fan", "time,status|450,", "blank"),
    ("fan", "time,status,qty|450,F,", "column 'qty'.*blank"),
    ("fan", "time,status|450 h,F|3 days,F", "row 3.*is in d,"),
    ("fan", "time,status|450,F|3 days,F", "row 3.*some have none"),
    ("fan", "time (h),status|450 min,F", "is in min"),
    ("fan", "time,unit,status|450,h,F|3,days,F", "different units"),
    ("fan", "trials,failures,hours|10,1,500", "each trial, or of all together"),
    ("fan", "cumulative time,failures|100,1|250,1|900,0", "rise from row to row"),
    ("fan", "hours,failures|0,1", "above 0"),
    ("bearing", "hours,failures|5000,1", "suits only Exponential"),
    ("bearing", "time,failures,survivors|100,1,9|200,2,7|300,0,7", "same units again"),
    ("bearing", "after,by|200,100", "must end after"),
    ("bearing", "after,by,status|100,200,suspended", "one age"),
    ("bearing", "after,by,status|100,,failed", "end of its interval"),
    ("bearing", "time,status|100,interval", "two ends"),
    ("valve", "trials,successes,failures|12,10,1", "do not add up"),
    ("valve", "trials,successes|12,13", "13 successes in 12"),
    ("valve", "trials,qty,failures|5,10,0", "for each of 10"),
    ("valve", "trials,failures,result|1,0,fail", "counts no failure"),
    ("valve", "trials,result|12,fail", "how many of these 12"),
    ("valve", "qty,failed|12,1", "1 of the 12 failed, or that all"),
    ("valve", "passed,failed,suspended|10,1,2", "neither passed nor failed"),
    ("valve", "result|suspended", "neither passed nor failed"),
    ("valve", "hours,failures|100,1", "number of trials"),
    ("valve", "value|3.5", "only a Margin"),
    ("valve", "n,f,quality|5,0,80", "column 'quality'.*write 0.8"),
    ("valve", "status,result|done,pass", "Choose one"),
    ("thrust", "n,value|5,10.2", "their mean"),
    ("thrust", "value|10.2 kN", "unit goes in the header"),
    ("thrust", "value,unit|10.2,kN|9800,N", "both 'kN' and 'N'"),
    ("thrust", "result|10.2", "columns={'value': 'result'}"),
    ("stage", "total time,failures|500,1", "only a series of Exponential parts"),
    ("launch", "n,f,trial time|2,0,5", "row 2.*from its phases"),
]


def lines(log):
    return log.replace("|", "\n") + "\n"


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case[0]}: {case[1]}")
def test_a_log_gives_the_evidence(read, data, case):
    device, log, *expected = case
    read(lines(log), device=device)
    assert data() == {device: expected}


@pytest.mark.parametrize(("device", "log", "message"), REFUSALS)
def test_a_log_is_refused(refused, device, log, message):
    refused(lines(log), message, device=device)


@pytest.mark.parametrize(
    ("log", "columns", "expected"),
    [
        ("time,status,qty|450,1,1|500,0,3", {"failed": "status"}, LIVES),
        ("time,status,qty|450,0,1|500,1,3", {"passed": "status"}, LIVES),
        ("time,status,qty|450,0,1|500,1,3", {"status": "censored"}, LIVES),
        ("trials,failures,hours|10,1,500", {"trial_time": "hours"}, Trials(10, failures=1, time=500)),
        ("trials,failures,hours|10,1,500", {"exposure": "hours"}, Exposure(500, failures=1)),
        ("trials,failures,hours|10,1,500", {"time": None}, Trials(10, failures=1)),
        ("cumulative time,f|100,1|250,1", {"exposure": "cumulative time"}, Exposure(350, failures=2)),
        ("hours|450", {"failure_time": "hours"}, Lifetimes(failures=[450])),
        ("qty,failed|12,1", {"failures": "failed"}, Trials(12, failures=1)),
        ("qty,failed|12,1", {"failed": "failed", "time": None}, Trials(12, failures=12)),
    ],
)
def test_the_cure_that_a_message_offers_works(read, data, log, columns, expected):
    read(lines(log), device="fan", columns=columns)
    assert data() == {"fan": [expected]}


@pytest.mark.parametrize("title", ["Laufzeit", "time (1000 h)"])
def test_a_time_that_was_not_understood_is_refused(refused, title):
    refused(f"serial,{title},status\n7,4,S\n", "If this one does, pass columns={'time'", device="fan")


def test_one_log_for_every_model(read, data):
    read(
        "device,trials,failures,time,status,value\n"
        "valve,12,1,,,\nfan,,2,900,,\nbearing,,,450,F,\nthrust,,,,,10.2\nstage,3,0,,,\n"
    )
    assert data() == {
        "valve": [Trials(12, failures=1)],
        "fan": [Exposure(900, failures=2)],
        "bearing": [Lifetimes(failures=[450])],
        "thrust": [Measurements([10.2])],
        "stage": [Trials(3, failures=0)],
    }


def test_the_printout_describes_each_kind(read):
    printed = str(
        read(
            "device,failures,time,status,after,by,value\n"
            "fan,2,900,,,,\nbearing,,450,F,,,\nbearing,,500,S,,,\nbearing,,,F,100,200,\n"
            "thrust,,,,,,10.2\nthrust,,,,,,9.8\n"
        )
    )
    assert "2 failures in a total time of 900" in printed
    assert "2 failures (1 within intervals) and 1 survivor, at ages 200 to 500" in printed
    assert "2 measurements, 9.8 to 10.2" in printed


def test_trials_of_many_lengths_become_lifetimes(read, data):
    read("n,f,trial time\n" + "".join(f"3,1,{t}\n" for t in range(1, 100)), device="bearing", cumulative=False)
    times = range(1, 100)
    assert data() == {"bearing": [Lifetimes(survivors=dict.fromkeys(times, 2), between=[(0, t) for t in times])]}


def test_what_the_network_refuses_names_its_row(net, refused):
    net.device("bolt", br.PassFail(1))
    net.source("expert", br.Beta(9, 1))
    refused("device,n,f\nvalve,5,0\nbolt,5,1\n", "row 3.*cannot have happened")
    refused("device,n,f\nvalve,5,0\nexpert,5,1\n", "row 3.*is a source")
