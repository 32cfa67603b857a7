package suite

// publishedAUPRC holds the paper's figures for each scenario and method.
var publishedAUPRC = map[string]map[string]float64{
	"ST":   published(.8626, .2028, .1409, .7832, .7761),
	"NU_L": published(.8519, .0834, .0616, .6310, .6186),
	"NU_H": published(.9504, .2586, .1038, .9552, .9553),
	"LA_L": published(.8652, .0219, .0138, .5579, .5546),
	"LA_H": published(.8135, .2500, .1430, .8126, .8119),
	"CO_L": published(.8850, .2656, .1620, .8738, .8739),
	"CO_H": published(.8086, .0406, .0317, .5952, .5894),
	"DE_L": published(.7598, .2770, .1528, .7671, .7670),
	"DE_H": published(.1334, .1687, .1053, .1505, .3669),
	"NO_M": published(.7838, .2248, .1225, .7246, .7224),
	"NO_H": published(.8518, .2246, .1021, .8322, .8309),
}

func published(ace, ic20, ic50, hote20, hote50 float64) map[string]float64 {
	return map[string]float64{"ace": ace, "IC20": ic20, "IC50": ic50, "HOTE20": hote20, "HOTE50": hote50}
}

// families are the scenarios among which the paper carries a threshold, with
// its mean F1 for ACE.
var families = []struct {
	name      string
	members   [3]string
	published float64
}{
	{"NU", [3]string{"NU_L", "ST", "NU_H"}, .7663},
	{"LA", [3]string{"LA_L", "ST", "LA_H"}, .7047},
	{"CO", [3]string{"CO_L", "ST", "CO_H"}, .7650},
	{"DE", [3]string{"DE_L", "ST", "DE_H"}, .4935},
	{"NO", [3]string{"ST", "NO_M", "NO_H"}, .7379},
}
